import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from cetsptw_core.cli import main

SAMPLES = Path(__file__).parents[2] / "sample_missions"
START = "2027-05-04T09:00+02:00"
QUICK = ["--iterations", "200"]
SITE = ["--home", "-33.9,-70.6", "--start", START, "--range", "30", "--dem", "flat", *QUICK]


@pytest.fixture
def cetsptw(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and insists on its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(
            main, list(map(str, arguments)), prog_name="cetsptw", catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        if "--json" in arguments and result.stdout:
            result.json = json.loads(result.stdout)
        return result

    return run


@pytest.fixture
def targets(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("name,lat,lon,reach\nNorth,-33.897,-70.6,50\nEast,-33.9,-70.596,60\n")
    return path


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
