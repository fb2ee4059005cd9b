import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from cetsptw_core.cli import main
from cetsptw_core.errors import CheckError
from cetsptw_core.planar import replayed_length
from cetsptw_core.read.instance import read_instance


@pytest.fixture
def instance(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("id,x,y,radius,ready,due,service\n0,0,0,0,,,0\n7,10,0,2,30,40,0\n8,20,0,2,,19,0\n")
    return path


def run(*arguments):
    result = CliRunner().invoke(main, ["solve", *map(str, arguments), "--json"])
    return result.exit_code, json.loads(result.stdout)


def test_what_a_native_library_prints_stays_out_of_the_json(instance):
    noisy = "import atexit, os, cetsptw_core.cli as cli; atexit.register(os.write, 1, b'noise'); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", noisy, "solve", instance, "--json"], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["order"] == [8, 7]
    assert "noise" in done.stderr


@pytest.mark.parametrize("method", ["search", "exact", "pnstw"])
def test_each_method_answers_in_json(instance, method):
    status, answer = run(instance, "--method", method)
    assert (status, answer["feasible"], answer["order"]) == (0, True, [8, 7])
    assert answer["length"] == pytest.approx(36)
    assert answer.get("proved") == ("optimal" if method == "exact" else None)


def test_an_infeasible_instance_ends_with_status_3(instance):
    status, answer = run(instance, "--radius", 0, "--method", "exact")
    assert (status, answer["feasible"], answer["missed"], answer["proved"]) == (3, False, [8], "infeasible")


@pytest.mark.parametrize(
    ("rows", "points"), [([1, 2], [[10, 0], [20, 0]]), ([2], [[17, 0]]), ([1, 1], [[9, 0]] * 2)]
)
def test_the_replay_refuses_a_late_far_or_repeated_visit(instance, rows, points):
    with pytest.raises(CheckError):
        replayed_length(read_instance(instance), rows, points)


@pytest.mark.parametrize(
    ("name", "best"), [("windows/dumas/n20w20.001", 342.119), ("no_windows/bubbles1", 349.135)]
)
def test_published_instances_reach_their_best_known_lengths(shared_data, name, best):
    assert run(shared_data / f"{name}.csv")[1]["length"] == pytest.approx(best, rel=1e-4)


@pytest.fixture
def prizes(tmp_path):
    """There is time for the two small prizes or for the large one."""
    path = tmp_path / "prizes.csv"
    path.write_text("id,x,y,radius,due,prize\n0,0,0,0,25,0\n1,5,0,1,,2\n2,10,0,1,,\n3,-12,0,1,,3.5\n")
    return path


def test_the_greatest_prize_is_collected_within_the_budget(prizes):
    status, answer = run(prizes)
    assert (status, answer["feasible"], answer["order"], answer["missed"]) == (0, True, [3], [1, 2])
    assert (answer["prize"], answer["length"]) == (3.5, pytest.approx(22))
    assert "Prize 3.5, from 1 of the 3 targets." in CliRunner().invoke(main, ["solve", str(prizes)]).stdout


def test_with_no_prizes_each_target_counts_once(instance):
    assert run(instance)[1]["prize"] == 2


def test_a_method_that_ignores_prizes_refuses_them(prizes):
    result = CliRunner().invoke(main, ["solve", str(prizes), "--method", "exact"])
    assert result.exit_code == 2
    assert "cannot choose targets by their prize" in result.stderr
