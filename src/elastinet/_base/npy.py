"""Reading NumPy's files without unpickling, and without trusting the sizes they claim."""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath

_DAMAGE = (
    EOFError,
    NotImplementedError,
    OSError,
    RuntimeError,
    SyntaxError,
    TokenError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def load_npy(path: FilePath, *, mapped: bool = False) -> NDArray[Any]:
    """Read a ``.npy`` file, or map it read-only."""
    with Path(path).open("rb") as file, _naming_damage(path, ".npy"):
        size = _check_header(file, Path(path).stat().st_size, path)
        if not mapped:
            require_memory(size, str(path), "Use a smaller file.")
        return np.load(path, mmap_mode="r" if mapped and size else None, allow_pickle=False)


def load_npz(path: FilePath) -> dict[str, NDArray[Any]]:
    """Read every array of a ``.npz`` file."""
    with Path(path).open("rb") as file, _naming_damage(path, ".npz"), zipfile.ZipFile(file) as npz:
        members = [member for member in npz.infolist() if member.filename.endswith(".npy")]
        require_memory(sum(m.file_size for m in members), str(path), "Use a smaller file.")
        arrays = {}
        for member in members:
            with npz.open(member) as stream:
                _check_header(stream, member.file_size, path)
                stream.seek(0)
                arrays[member.filename.removesuffix(".npy")] = npy.read_array(stream)
        return arrays


def _check_header(stream: IO[bytes], available: int, path: FilePath) -> int:
    """Return the bytes of data that the header claims, once they are known to be there."""
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled Python objects, which are never loaded because they can run "
            "code. Save it again as a plain numeric array."
        )
    size = math.prod(shape) * dtype.itemsize
    if size > available - stream.tell():
        raise ValueError(f"its header claims shape {shape}, more than the file holds")
    return size


@contextmanager
def _naming_damage(path: FilePath, suffix: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or is not a {suffix} file ({error}). Restore it or make it again."
        ) from None
