"""Reading NumPy's files without unpickling, and without trusting the sizes they claim."""

import errno
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import AnyArray, FilePath

#: What zipfile and NumPy's parser of headers raise on a damaged file.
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
#: These say nothing about the file, which is then not called damaged.
_FAULTS_OF_THE_MACHINE = (errno.ENOMEM, errno.EMFILE, errno.ENODEV, errno.EIO, errno.ESTALE)


def load_npy(path: FilePath, *, mapped: bool = False) -> AnyArray:
    """Read a ``.npy`` file, or map it read-only."""
    with Path(path).open("rb") as file, _naming_damage(path, ".npy"):
        size = _check_header(file, Path(path).stat().st_size, path)
        if mapped and size > 0:  # no bytes cannot be mapped
            return np.load(path, mmap_mode="r", allow_pickle=False)
        require_memory(size, str(path), "Use a smaller file.")
        return np.load(path, allow_pickle=False)


def load_npz(path: FilePath) -> dict[str, AnyArray]:
    """Read every array of a ``.npz`` file."""
    with Path(path).open("rb") as file, _naming_damage(path, ".npz"), zipfile.ZipFile(file) as npz:
        members = [member for member in npz.infolist() if member.filename.endswith(".npy")]
        unpacked = sum(member.file_size for member in members)
        require_memory(unpacked, str(path), "Use a smaller file.")
        arrays = {}
        for member in members:
            with npz.open(member) as stream:
                _check_header(stream, member.file_size, path)
                stream.seek(0)
                name = member.filename.removesuffix(".npy")
                arrays[name] = npy.read_array(stream, allow_pickle=False)
        return arrays


def _check_header(stream: IO[bytes], available: int, path: FilePath) -> int:
    """Return the bytes of data that the header claims, once they are known to be there."""
    if npy.read_magic(stream) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(stream)
    else:  # version 3 differs from 2 only in the encoding of its fields' names
        shape, _, dtype = npy.read_array_header_2_0(stream)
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
        if isinstance(error, OSError) and error.errno in _FAULTS_OF_THE_MACHINE:
            error.filename = str(path)
            raise
        raise InputError(
            f"{path} is damaged or is not a {suffix} file ({error}). Restore it or make it again."
        ) from None
