"""Reading named numeric arrays from NumPy, MATLAB, image and text files."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.npy import load_npy, load_npz
from elastinet._base.types import Bools, FilePath
from elastinet.files.text import naming_damage, read_text

_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".gif")
_IMAGES = (".tif", ".tiff", *_PICTURES)
MASK_NAMES = ("mask", "roi")
_UNNAMED = ""


@dataclass(frozen=True)
class ArrayFile:
    """A file's numeric arrays by name, and the one that ``FILE:NAME`` asked for."""

    path: Path
    arrays: dict[str, NDArray[Any]]
    asked: str | None
    is_colour: bool = False

    @classmethod
    def read(cls, spec: FilePath, notes: list[str]) -> "ArrayFile":
        """Open ``FILE`` or ``FILE:NAME``."""
        path, asked = split_name(spec)
        suffix, is_colour = path.suffix.lower(), False
        if suffix == ".npy":
            arrays = {_UNNAMED: load_npy(path)}
        elif suffix == ".npz":
            arrays = load_npz(path)
        elif suffix == ".mat":
            arrays = dict(_matlab(path))
        elif suffix in _IMAGES:
            image, is_colour = (_picture if suffix in _PICTURES else _tiff)(path)
            arrays = {_UNNAMED: image}
        else:
            arrays = {_UNNAMED: _grid(path, notes)}
        numeric = {k: v for k, v in arrays.items() if v.dtype.kind in "biufc" and v.size}
        return cls(path, numeric, asked and one_of(asked, numeric, f"array in {path}:"), is_colour)

    def choose(
        self, role: str, usual: tuple[str, ...], suits: Callable[[str, NDArray[Any]], bool]
    ) -> str:
        """The array asked for, or the one with a usual name, or the only one that suits."""
        if self.asked:
            return self.asked
        fitting = [name for name, array in self.arrays.items() if suits(name, array)]
        for candidates in ([name for name in fitting if name.lower() in usual], fitting):
            if len(candidates) == 1:
                return candidates[0]
        listed = ", ".join(
            f"{name} {self.arrays[name].shape}".strip() for name in fitting or self.arrays
        )
        if not fitting:
            raise InputError(f"{self.path} holds no {role}. Its arrays are: {listed or 'none'}.")
        raise InputError(
            f"{self.path} holds several arrays that could be the {role}: {listed}. "
            f"Choose one, as in {self.path}:{fitting[0]}"
        )

    def label(self, name: str) -> str:
        """How to speak of one of the arrays."""
        return f"{self.path}:{name}" if name else str(self.path)


def split_name(spec: FilePath) -> tuple[Path, str | None]:
    """Split ``FILE:NAME``, unless a file has that whole name."""
    head, colon, name = str(spec).rpartition(":")
    if colon and not Path(spec).exists() and Path(head).suffix.lower() in (".npz", ".mat"):
        return Path(head), name
    return Path(spec), None


def read_mask(spec: FilePath, notes: list[str]) -> Bools:
    """True where an image is bright, or where an array is neither zero nor NaN."""
    file = ArrayFile.read(spec, notes)
    array = file.arrays[file.choose("mask", MASK_NAMES, lambda _, array: array.size > 1)]
    values = np.nan_to_num(np.abs(array.astype(complex)))
    if file.is_colour:
        colour, opacity = values[..., :3].mean(axis=-1), values[..., 3:].prod(axis=-1)
        # A shape painted in one colour on a transparent ground is given by its opacity.
        values = opacity if np.ptp(opacity) else colour
    is_image = file.path.suffix.lower() in _IMAGES
    return np.squeeze(values > (values.max() / 2 if is_image else 0))


def _matlab(path: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    from scipy import io

    def flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from flatten(f"{name}.{key}".lstrip("."), item)
        elif isinstance(value, np.ndarray):
            yield name, value

    with naming_damage(path, "a MATLAB file"), path.open("rb") as file:
        if io.matlab.matfile_version(file)[0] == 2:
            raise InputError(f"{path} is in MATLAB's 7.3 format. Save it with save(..., '-v7').")
        claimed = sum(math.prod(shape) for _, shape, _ in io.whosmat(file))
        require_memory(16 * claimed, str(path), "Save the maps alone in a file.")
        yield from flatten("", io.loadmat(file, simplify_cells=True))


def _tiff(path: Path) -> tuple[NDArray[Any], bool]:
    import tifffile

    with naming_damage(path, "a TIFF image"), tifffile.TiffFile(path) as file:
        series = file.series
        require_memory(16 * sum(math.prod(s.shape) for s in series), str(path), "Crop it.")
        image = np.squeeze([part.asarray() for part in series])
        return image, series[0].axes.endswith("S") and image.dtype.kind == "u"


def _picture(path: Path) -> tuple[NDArray[Any], bool]:
    from PIL import Image

    with naming_damage(path, "an image"), Image.open(path) as image:
        require_memory(64 * image.width * image.height, str(path), "Crop it.")
        grey = image.mode in ("1", "L", "I", "I;16", "F")
        return np.array(image if grey else image.convert("RGBA")), not grey


def _grid(path: Path, notes: list[str]) -> NDArray[Any]:
    from elastinet.files.tables.reading import table_of_text

    # In a map, an empty cell is a pixel outside the mask, even if its whole row or column is empty.
    text = re.sub(r"(?mi)^[-+.,;\t\d nae]*[,;\t]$", r"\g<0>nan", read_text(path, notes))
    table = table_of_text(text, str(path), [])
    labelled = table.has_header and table.names[0].startswith("unnamed")
    notes += [f"{path}: {note}" for note in table.notes if "no header" not in note]
    if table.has_header:
        notes.append(f"{path}: its first row{' and column' * labelled} held labels, not pixels.")
    values = table.numbers(table.names[labelled:])
    # A delimiter at the end of every line, with no empty cell elsewhere, is not a column.
    return (
        values[:, :-1]
        if np.isnan(values[:, -1]).all() and np.isfinite(values[:, :-1]).all()
        else values
    )
