import os
import subprocess
import sys
from pathlib import Path

import cetsptw_core

# Only the smallest group of kernels, to keep this quick.
COMPILE = """
from cetsptw_core import warm_up
warm_up._untimed = warm_up._timed = warm_up._lanes = warm_up._exact = lambda: None
warm_up.compile_kernels(lambda progress: print(progress.stage))
"""


def test_compiling_is_announced_once_and_writes_nothing_into_the_package(tmp_path):
    def run():
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", COMPILE], env=variables, text=True)

    assert "Compiling" in run()
    assert run() == ""
    assert list(tmp_path.rglob("*.nbc"))
    assert not list(Path(cetsptw_core.__file__).parent.rglob("*.nbc"))
