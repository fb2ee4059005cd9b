"""The manual's examples, run page after page in one folder, as a new user would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The other pages' examples are about the reader's own files.
PAGES = (
    "README.md",
    "sample_missions/README.md",
    "docs/command-line.md",
    "docs/python.md",
    "docs/mapping.md",
    "docs/formats.md",
)


def _examples(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def _commands(page):
    lines = _examples(page, "sh").splitlines()
    yield from (["bash", "-c", line] for line in lines if line.startswith(("cetsptw ", "printf ")))
    if program := _examples(page, "python"):
        yield [sys.executable, "-c", program]


def test_every_example_runs_and_none_is_in_another_s_way(tmp_path):
    shutil.copytree(ROOT / "sample_missions", tmp_path / "sample_missions")
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for page in PAGES:
        commands = list(_commands(page))
        assert commands, page
        for command in commands:
            run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
            assert run.returncode == 0, f"{page}: {command[-1]}\n{run.stderr}"
