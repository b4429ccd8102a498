"""Write a file whole or not at all."""

import os
import re
import shutil
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..likelihoods.errors import DataError
from ..likelihoods.notices import refusal

CANNOT_WRITE = refusal("cannot_write", "A file cannot be written. Any earlier one is unchanged.")
_SCRATCH_NAMES = f".{'[0-9a-f]' * 32}.part"
_ABANDONED = 3600.0  # seconds without a write; a younger scratch file may belong to a run that is still going


@contextmanager
def replacing(path: str | os.PathLike[str], tidy: bool = True) -> Iterator[Path]:
    """Yield a scratch path; once the block ends well, it takes the place of `path`."""
    target = Path(os.path.expanduser(path)).resolve()
    if not target.parent.is_dir():
        raise DataError(
            CANNOT_WRITE(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
        )
    if target.exists() and not target.is_file():
        raise DataError(CANNOT_WRITE(f"Cannot write {path}: it is not a regular file. Give a file name."))
    if tidy:
        clear_scratch(target.parent, older_than=_ABANDONED)
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise DataError(
            CANNOT_WRITE(f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged.")
        ) from error
    finally:
        _remove(scratch)


def clear_scratch(folder: Path, older_than: float) -> None:
    """Remove what killed runs left behind."""
    for scratch in folder.glob(_SCRATCH_NAMES):
        with suppress(OSError):
            found = scratch.lstat()
            if stat.S_ISREG(found.st_mode) and time.time() - found.st_mtime > older_than:
                _remove(scratch)


def _remove(scratch: Path) -> None:
    """A failure here must not hide the error that led to it."""
    with suppress(OSError):
        try:
            scratch.unlink()
        except PermissionError:  # Windows keeps a read-only file
            scratch.chmod(stat.S_IWRITE)
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str, tidy: bool = True) -> None:
    with replacing(path, tidy) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def path_for_group(name: str, number: int, group: str) -> Path:
    """Of the file for one value of --by, counted from 1."""
    path = Path(name)
    return path.with_stem(f"{path.stem}-{number}-{re.sub(r'[^A-Za-z0-9]+', '_', group)[:40]}")
