"""Writes a set of files so that a failure, a kill or a full disk never damages what was there."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from cetsptw_core.errors import CetsptwError, InputError, OutputExistsError

# SQLite would replay an old file's journal into the new file of the same name.
_JOURNAL_ENDINGS = ("-wal", "-shm", "-journal")


def require_writable(paths: Iterable[Path], *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless each path can be written, and none of them is one of the inputs."""
    protected = [path for path in inputs if os.access(path, os.F_OK)]
    seen: set[str] = set()
    for path in paths:
        try:
            _require_writable(path, overwrite, protected)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Choose another name.") from error
        # Windows and macOS take names that differ only in case for one file.
        identity = os.path.realpath(path).casefold()
        if identity in seen:
            raise InputError(f"{path} would be written twice. Give each output its own name.")
        seen.add(identity)


def write_all(files: Mapping[Path, bytes], *, overwrite: bool) -> None:
    """Write every file or none, making folders as needed. Each is whole on disk before it gets its name."""
    require_writable(files, overwrite=overwrite)
    drafts = {path: _beside(path) for path in files}
    backups: dict[Path, Path] = {}
    moved: list[Path] = []
    path = None
    try:
        for path, content in files.items():
            _write_draft(drafts[path], content)
            if path.exists():
                backups[path] = _beside(path)
                _link_or_copy(path, backups[path])
        for path in files:
            drafts[path].replace(path)
            moved.append(path)
    except BaseException as error:
        _undo(moved, backups)
        if isinstance(error, OSError):
            raise CetsptwError(
                f"{path} could not be written: {error.strerror}. Nothing was changed."
            ) from error
        raise
    finally:
        _remove([*drafts.values(), *backups.values()])
    _remove(
        Path(f"{path}{end}") for path in files if path.suffix.lower() == ".gpkg" for end in _JOURNAL_ENDINGS
    )
    for folder in {path.parent for path in files}:
        _sync_folder(folder)


def _require_writable(path: Path, overwrite: bool, protected: list[Path]) -> None:
    # Resolved, because `new/../x` does not exist until the folder is made, and then it is `x`.
    real = Path(os.path.realpath(path))
    if real.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if real.exists() and any(real.samefile(source) for source in protected):
        raise InputError(f"{path} is an input, which is never replaced. Give the output another name.")
    if real.exists() and not real.is_file():
        raise InputError(f"{path} is not an ordinary file. Give the output another name.")
    if not overwrite and (real.exists() or path.is_symlink()):
        raise OutputExistsError(f"{path} already exists. Give another name, or --overwrite to replace it.")
    folder = next((parent for parent in path.absolute().parents if parent.exists()), None)
    if folder is None:
        raise InputError(f"{path} cannot be written, because its drive is not there. Choose another place.")
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written, because {folder} is not a folder. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written, because {folder} is read-only. Choose another place.")


def _beside(path: Path) -> Path:
    return path.with_name(f".cetsptw-{secrets.token_hex(8)}.tmp")


def _write_draft(draft: Path, content: bytes) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _link_or_copy(path: Path, backup: Path) -> None:
    try:
        backup.hardlink_to(path)
    except OSError:  # memory cards have no hard links
        shutil.copy2(path, backup)


def _undo(moved: list[Path], backups: dict[Path, Path]) -> None:
    for path in moved:
        with suppress(OSError):
            if path in backups:
                backups.pop(path).replace(path)
            else:
                path.unlink()


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
