"""Reading the bytes of a file that may be compressed. The kind is told from the content."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, Literal, TypeAlias

from elastinet._base.errors import InputError
from elastinet._base.types import FilePath

Compression: TypeAlias = Literal["gzip", "bzip2", "xz", "zstd", "zip"]

_SIGNATURES: dict[Compression, bytes] = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK\x03\x04",
}
_LONGEST_SIGNATURE = 10


def compression_of(path: FilePath) -> Compression | None:
    """How a file is compressed; None if it is not."""
    with Path(path).open("rb") as file:
        start = file.read(_LONGEST_SIGNATURE)
    for compression, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return compression
    return None


@contextmanager
def unpacked(path: FilePath, compression: Compression) -> Iterator[IO[bytes] | BufferedIOBase]:
    """Open a compressed file as a stream of the bytes that it holds."""
    if compression == "zip":
        with zipfile.ZipFile(path) as archive, archive.open(_only_member(archive, path)) as member:
            yield member
    elif compression == "zstd":
        import pyarrow as pa  # the standard library reads zstd only from Python 3.14

        with pa.input_stream(str(path), compression="zstd") as stream:
            yield stream
    else:
        with _OPENERS[compression](path) as stream:
            yield stream


_OPENERS: dict[Compression, type[gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile]] = {
    "gzip": gzip.GzipFile,
    "bzip2": bz2.BZ2File,
    "xz": lzma.LZMAFile,
}


def _only_member(archive: zipfile.ZipFile, path: FilePath) -> str:
    """The one file in an archive, besides the hidden ones that macOS adds."""
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    files = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    if len(files) != 1:
        raise InputError(
            f"{path} is an archive of {len(files)} files ({', '.join(files[:10])}). "
            "Unpack it, and give the one that you want."
        )
    return files[0]
