"""Whatever goes wrong while writing, what was there before stays whole."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cetsptw_core import CetsptwError, InputError, read_plan, write_plan
from cetsptw_core.write.atomic import require_writable, write_all
from tests.plans import simple_plan, with_terrain

ROOT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)


@pytest.mark.parametrize("call", ["fsync", "replace"])
@pytest.mark.parametrize("failing", [1, 2, 3])
@pytest.mark.parametrize("hard_links", [True, False])
def test_a_failure_at_any_file_changes_nothing(tmp_path, monkeypatch, call, failing, hard_links):
    (tmp_path / "a").write_bytes(b"old a")
    (tmp_path / "c").write_bytes(b"old c")
    before, real, calls = contents(tmp_path), getattr(os, call), []

    def full(*arguments):
        calls.append(arguments)
        if len(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, call, full)
    if not hard_links:
        monkeypatch.setattr(os, "link", unsupported)
    with pytest.raises(CetsptwError, match="No space left"):
        write_all({tmp_path / name: b"new" for name in "abc"}, overwrite=True)
    assert contents(tmp_path) == before


@posix_only
@pytest.mark.parametrize("step", range(1, 8))
def test_a_kill_at_any_step_leaves_each_file_whole(tmp_path, step):
    """Two files take seven steps: a sync and a backup each, two moves, and the folder's sync."""
    code = """if True:
        import os, signal, sys
        from pathlib import Path
        from cetsptw_core.write.atomic import write_all
        steps = []
        def fatal(real):
            def call(*arguments):
                steps.append(real)
                if len(steps) == int(sys.argv[2]):
                    os.kill(os.getpid(), signal.SIGKILL)
                return real(*arguments)
            return call
        os.fsync, os.link, os.replace = map(fatal, (os.fsync, os.link, os.replace))
        write_all({Path(sys.argv[1], name): b"new" * 9999 for name in "ab"}, overwrite=True)
    """
    for name in "ab":
        (tmp_path / name).write_bytes(b"old")
    assert run_python(code, tmp_path, step).returncode == -signal.SIGKILL
    replaced = {6: "a", 7: "ab"}.get(step, "")
    assert [(tmp_path / n).read_bytes() for n in "ab"] == [
        b"new" * 9999 if n in replaced else b"old" for n in "ab"
    ]


@posix_only
@pytest.mark.parametrize("terrain", [False, True])
def test_however_little_room_there_is_the_earlier_plan_survives(tmp_path, terrain):
    """A cap on file size makes real writes fail, inside GDAL too, as a full disk does."""
    code = """if True:
        import resource, sys
        from pathlib import Path
        from cetsptw_core import CetsptwError, read_plan, write_plan
        path = Path(sys.argv[1])
        plan, before = read_plan(path), path.read_bytes()
        for room in (100, *range(30_000, len(before), 24_576), len(before) - 1):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            try:
                write_plan(plan, path, overwrite=True)
            except CetsptwError as error:
                assert "Nothing was changed" in str(error), error
            else:
                sys.exit(f"{room} bytes were taken for enough")
            assert path.read_bytes() == before
    """
    plan = with_terrain(simple_plan(), tmp_path / "dem.tif") if terrain else simple_plan()
    path = write_plan(plan, tmp_path / "out" / "plan.gpkg")
    run = run_python(code, path)
    assert run.returncode == 0, run.stderr
    assert list(path.parent.iterdir()) == [path]
    assert read_plan(path) == plan


@posix_only
def test_an_input_is_recognised_under_any_name(tmp_path):
    source = tmp_path / "in.gpkg"
    source.write_bytes(b"input")
    (tmp_path / "soft.gpkg").symlink_to(source)
    (tmp_path / "hard.gpkg").hardlink_to(source)
    (tmp_path / "folder").symlink_to(tmp_path)
    for name in ("in.gpkg", "soft.gpkg", "hard.gpkg", "folder/in.gpkg", "not-yet/../in.gpkg"):
        with pytest.raises(InputError, match="is an input"):
            require_writable([tmp_path / name], overwrite=True, inputs=[source])


@pytest.mark.parametrize(
    ("names", "message"),
    [(["."], "is a folder"), (["file/x"], "not a folder"), (["x", "X"], "twice"), (["x" * 300], "too long")],
)
def test_unusable_names_are_refused(tmp_path, names, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        write_all({tmp_path / name: b"" for name in names}, overwrite=True)


def test_an_output_on_a_missing_drive_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "exists", lambda *_, **__: False)
    with pytest.raises(InputError, match="its drive is not there"):
        require_writable([tmp_path / "a.plan"], overwrite=False)
