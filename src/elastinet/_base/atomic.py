"""Writing a file so that it is either whole or absent."""

import errno
import glob
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from elastinet._base.arguments import argument
from elastinet._base.errors import InputError
from elastinet._base.types import FilePath

#: Seconds to wait before each new attempt to replace a file. Windows refuses while another program
#: has it open, and virus scanners, indexers and sync clients open every new file for a moment.
_PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5)
#: A name may have 255 bytes and a character four, and the temporary name adds 18.
_LONGEST_STEM = 59


@contextmanager
def atomic_file(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of ``path`` only once it is complete and on disk."""
    target = Path(path)
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"{target} is a device or a pipe. Give the name of an ordinary file.")
    make_folder(target.parent)
    partial = target.with_name(f"{_hidden_stem(target)}.{os.urandom(4).hex()}.partial")
    try:
        with partial.open("xb") as file:
            with suppress(OSError):  # a private file stays private; a new one has no mode to copy
                shutil.copymode(target, partial)
            yield file
            _flush_to_disk(file)
        _replace(partial, target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(target)
            error.filename2 = None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def make_folder(folder: Path) -> None:
    """Make ``folder`` and those above it."""
    if folder.parts[:1] == ("~",) and not Path("~").exists():
        raise InputError(
            f"{folder} would make a folder named ~, since only a shell takes that for your home. "
            "Give the path in full."
        )
    folder.mkdir(parents=True, exist_ok=True)


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode())


def discard_partials(path: FilePath) -> None:
    """Delete what a killed process left of its attempts to write ``path``."""
    target = Path(path)
    for partial in target.parent.glob(f"{glob.escape(_hidden_stem(target))}.*.partial"):
        with suppress(OSError):
            partial.unlink()


def protect_inputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath | None]) -> None:
    """Refuse, before any work is done, if one of ``outputs`` is one of ``inputs``."""
    existing = [Path(path) for path in inputs if path is not None and Path(path).exists()]
    for output in map(Path, outputs):
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(
                f"Writing {output} would overwrite an input. "
                f"Choose another place with {argument('out')}."
            )


def _hidden_stem(target: Path) -> str:
    return f".{target.name[:_LONGEST_STEM]}"


def _flush_to_disk(file: BinaryIO) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network disks cannot sync
            raise


def _replace(partial: Path, target: Path) -> None:
    for pause in (*_PAUSES, None):
        try:
            partial.replace(target)
        except OSError as error:
            is_held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not is_held:
                raise
            if pause is None:
                cause = "It cannot be replaced, perhaps because another program has it open"
                raise PermissionError(errno.EBUSY, cause, str(target)) from error
            time.sleep(pause)
        else:
            return
