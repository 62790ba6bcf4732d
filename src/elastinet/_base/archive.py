"""The container of every saved file: a ``.npz`` of plain arrays, with a JSON header."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias
from zipfile import ZipFile

import numpy as np

from elastinet._base.atomic import atomic_file
from elastinet._base.errors import InputError
from elastinet._base.npy import load_npz
from elastinet._base.types import AnyArray, FilePath

_HEADER = "elastinet"
_OPENERS = {
    "run": "Open it with elastinet.load.",
    "model": "Open it with GeneralisedElasticNet.load.",
    "checkpoint": "Resume the run that wrote it.",
}

#: A header's settings. Only the module that wrote them knows their types, and
#: :func:`open_archive` reports any that are not as it expects as damage.
Settings: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Archive:
    """The content of a saved file."""

    kind: str
    version: int
    settings: Settings
    arrays: dict[str, AnyArray]


def to_json(value: object) -> str:
    """JSON, in which NumPy's arrays and scalars count as lists and numbers."""
    return json.dumps(value, default=_as_list)


def _as_list(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be saved as JSON.")


def write_archive(path: FilePath, archive: Archive) -> None:
    """Write ``archive`` atomically to exactly ``path``."""
    header = {"kind": archive.kind, "format_version": archive.version, "settings": archive.settings}
    arrays = {_HEADER: np.array(to_json(header)), **archive.arrays}
    with atomic_file(path) as file, ZipFile(file, "w") as npz:
        for name, array in arrays.items():
            with npz.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


@contextmanager
def open_archive(path: FilePath, kind: str, newest: int) -> Iterator[Archive]:
    """Yield the archive at ``path``; a missing or misshapen entry met inside counts as damage."""
    arrays = load_npz(path)
    if _HEADER not in arrays:
        raise InputError(f"{path} was not saved by elastinet. Give a saved {kind}.")
    try:
        header = json.loads(str(arrays.pop(_HEADER)))
        archive = Archive(header["kind"], header["format_version"], header["settings"], arrays)
        if archive.kind != kind:
            raise InputError(
                f"{path} holds a {archive.kind}, not a {kind}. {_OPENERS.get(archive.kind, '')}"
            )
        if archive.version > newest:
            raise InputError(
                f"{path} has format version {archive.version}, newer than this elastinet reads "
                f"({newest}). Upgrade elastinet to open it."
            )
        yield archive
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Restore it or make it again."
        ) from None


def with_prefix(prefix: str, arrays: Mapping[str, AnyArray]) -> dict[str, AnyArray]:
    """Name ``arrays`` as one section of an archive."""
    return {f"{prefix}_{name}": array for name, array in arrays.items()}


def section(prefix: str, arrays: Mapping[str, AnyArray]) -> dict[str, AnyArray]:
    """Take back the section that :func:`with_prefix` named."""
    start = f"{prefix}_"
    return {
        name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)
    }
