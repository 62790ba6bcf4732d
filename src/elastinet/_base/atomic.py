"""Writing a file so that it is either whole or absent."""

import glob
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from elastinet._base.arguments import argument
from elastinet._base.errors import InputError
from elastinet._base.types import FilePath


@contextmanager
def atomic_file(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of ``path`` only once it is complete and on disk."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename, error.filename2 = str(target), None
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode())


def discard_partials(path: FilePath) -> None:
    """Delete what a killed process left of its attempts to write ``path``."""
    target = Path(path)
    for partial in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
        partial.unlink(missing_ok=True)


def protect_inputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath | None]) -> None:
    """Refuse, before any work is done, if one of ``outputs`` is one of ``inputs``."""
    existing = [Path(path) for path in inputs if path is not None and Path(path).exists()]
    for output in map(Path, outputs):
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(
                f"Writing {output} would overwrite an input. "
                f"Choose another place with {argument('out')}."
            )
