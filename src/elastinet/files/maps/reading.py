"""Reading measured maps, and saying how they were read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elastinet._base.checks import finite_array, positive
from elastinet._base.errors import InputError
from elastinet._base.types import Bools, FilePath, Floats
from elastinet.annealing.run import load
from elastinet.cortex.measures.maps import Maps
from elastinet.files.maps.arrays import MASK_NAMES, ArrayFile, read_mask, split_name

_ORIENTATIONS = ("orientation", "orientations", "or", "ori", "opm", "z", "theta", "angles", "scms")
_DOMINANCES = ("ocular_dominance", "od", "dominance", "odm")
_UNITS = {"radians": np.pi, "degrees": 180.0}
_SPANS = {"orientations": 180, "directions": 360}


def read_maps(
    orientation: FilePath | None = None,
    ocular_dominance: FilePath | None = None,
    mask: FilePath | None = None,
    *,
    units: str | float | None = None,
    conditions: str | Sequence[float] | None = None,
    od_centre: float | None = None,
    periodic: bool | Sequence[bool] = False,
) -> tuple[Maps, list[str]]:
    """Read maps from ``.npy``, ``.npz``, ``.mat``, CSV or TIFF; return them and how they were read.

    ``FILE:NAME`` picks one array of several. A ``mask`` array beside a map is used unless another
    is given. A saved run gives its own maps.

    Parameters
    ----------
    orientation : path
        Angles, a complex map, or a stack of responses with one image for each condition.
    units : "radians", "degrees" or float
        Of the angles. A number is the value that stands for a half turn.
    conditions : "orientations", "directions" or degrees
        A stack's stimuli: evenly spaced from 0 over 180 or 360 degrees, or as listed.
    od_centre : float
        The value between the eyes. It is 0, or the middle of the range if all have one sign.
    """
    notes: list[str] = []
    given = {"orientation": orientation, "ocular_dominance": ocular_dominance}
    files = {role: ArrayFile.read(spec, notes) for role, spec in given.items() if spec is not None}
    if not files:
        raise InputError("Give a map to read, with --orientation FILE or --od FILE.")
    for file in files.values():
        if file.is_colour:
            raise InputError(f"{file.path} is a colour picture. Give the map's values instead.")
        if "history_sigma" in file.arrays:
            return _saved_run(file, given, mask)

    inside = None
    beside = [
        f.label(name) for f in files.values() for name in f.arrays if name.lower() in MASK_NAMES
    ]
    for spec in ([mask] if mask is not None else beside)[:1]:
        inside = read_mask(spec, notes)
        notes.append(f"Mask: {spec}, with {inside.sum():,} of {inside.size:,} pixels inside.")
    angles = dominance = None
    if orientation is not None:
        angles = _orientation(files["orientation"], inside, units, conditions, notes)
    if ocular_dominance is not None:
        dominance = _dominance(files["ocular_dominance"], inside, od_centre, notes)
    return Maps.from_arrays(angles, dominance, inside, periodic), notes


def _saved_run(
    file: ArrayFile, given: dict[str, FilePath | None], mask: FilePath | None
) -> tuple[Maps, list[str]]:
    if mask is not None or any(split_name(p)[0] != file.path for p in given.values() if p):
        raise InputError(f"{file.path} is a saved run, with its own maps and mask. Give it alone.")
    return Maps.from_run(load(file.path)), [f"{file.path}: the final maps of a saved run."]


def _is_map(name: str, array: NDArray[Any]) -> bool:
    sheet = sum(length > 1 for length in array.shape) in (2, 3)
    return sheet and name.lower() not in MASK_NAMES and array.dtype != bool


def _known(array: NDArray[Any], inside: Bools | None) -> NDArray[Any]:
    """The finite values inside the mask; what lies outside is often a fill value."""
    values = array[inside] if inside is not None and inside.shape == array.shape else array
    finite = values[np.isfinite(values)]
    return finite if finite.size else np.zeros(1)


def _orientation(
    file: ArrayFile,
    inside: Bools | None,
    units: str | float | None,
    conditions: str | Sequence[float] | None,
    notes: list[str],
) -> NDArray[Any]:
    name = file.choose("orientation map", _ORIENTATIONS, _is_map)
    array, label = np.squeeze(file.arrays[name]), file.label(name)
    if np.iscomplexobj(array):
        notes.append(f"Orientation: {label}, as a complex map whose phase is twice the angle.")
        return array
    if array.ndim == 3:
        degrees, axis = _conditions(file, array.shape, conditions, label)
        listed = ", ".join(f"{angle:g}" for angle in degrees)
        notes.append(f"Orientation: {label}, as responses at {listed} degrees, summed as vectors.")
        responses = np.moveaxis(array, axis, -1).astype(float)
        contrasts = responses - responses.mean(axis=-1, keepdims=True)
        return contrasts @ np.exp(2j * np.radians(degrees))
    half_turn = _half_turn(_known(array, inside).astype(float), units, label)
    unit = {value: word for word, value in _UNITS.items()}.get(
        half_turn, f"180/{half_turn:g} degrees"
    )
    notes.append(f"Orientation: {label}, as angles in {unit}.")
    return array.astype(float) * (np.pi / half_turn)


def _half_turn(values: Floats, units: str | float | None, label: str) -> float:
    if isinstance(units, str) and units not in _UNITS:
        try:
            units = float(units)
        except ValueError:
            raise InputError(
                f"Unknown units {units!r}. Use radians, degrees or a number."
            ) from None
    if units is not None:
        return _UNITS[units] if isinstance(units, str) else positive(units, "units")
    span, largest = np.ptp(values), np.abs(values).max()
    if span <= 1e-9 * max(largest, 1) or (1.001 < span <= 1.001 * np.pi and largest < 7):
        return np.pi
    if 7 < span <= 180.001:
        return 180.0
    raise InputError(
        f"The angles in {label} run from {values.min():.4g} to {values.max():.4g}, which is "
        "ambiguous. Choose with --units: radians or degrees, for orientations or directions; or "
        "the value that stands for a half turn: 6.283185 or 360 for doubled angles, 1 for "
        "fractions, 256 for an 8-bit image."
    )


def _conditions(
    file: ArrayFile, shape: tuple[int, ...], conditions: str | Sequence[float] | None, label: str
) -> tuple[Floats, int]:
    """A stack's stimulus angles in degrees, and the axis that they run along."""
    choices = (
        "--conditions orientations (evenly over 180 degrees), directions (360), or 0,45,90,135"
    )
    if conditions is None:
        vectors = {
            k: v.ravel() for k, v in file.arrays.items() if v.size in shape and v.size in v.shape
        }
        named = [
            v
            for k, v in vectors.items()
            if any(w in k.lower() for w in ("dir", "ori", "ang", "stim", "theta", "cond"))
        ]
        if len(named) != 1 or np.iscomplexobj(named[0]):
            raise InputError(
                f"{label} is a stack of shape {shape} with unknown stimuli. Give {choices}."
            )
        degrees = np.degrees(named[0]) if np.abs(named[0]).max() <= 2 * np.pi else 1.0 * named[0]
    elif isinstance(conditions, str) and conditions in _SPANS:
        degrees = np.linspace(0, _SPANS[conditions], min(shape), endpoint=False)
    else:
        try:
            listed = (
                conditions.replace(",", " ").split() if isinstance(conditions, str) else conditions
            )
            degrees = finite_array(list(map(float, listed)), "conditions")
        except ValueError:
            raise InputError(
                f"Cannot read the conditions {conditions!r}. Give {choices}."
            ) from None
    axes = [axis for axis, length in enumerate(shape) if length == len(degrees)]
    if len(axes) != 1:
        raise InputError(
            f"{label} has shape {shape}; exactly one axis must have {len(degrees)} conditions."
        )
    if len(np.unique(np.round(degrees) % 180)) < 3:
        raise InputError(f"{label} has fewer than three distinct orientations, too few for a map.")
    return degrees, axes[0]


def _dominance(
    file: ArrayFile, inside: Bools | None, centre: float | None, notes: list[str]
) -> Floats:
    def suits(name: str, array: NDArray[Any]) -> bool:
        return (
            np.squeeze(array).ndim == 2
            and name.lower() not in MASK_NAMES
            and array.dtype.kind != "c"
        )

    name = file.choose("ocular dominance map", _DOMINANCES, suits)
    array = np.squeeze(file.arrays[name])
    if np.iscomplexobj(array):
        raise InputError(f"{file.label(name)} is complex. Ocular dominance needs real values.")
    values = _known(array, inside).astype(float)
    if centre is None:
        centre = 0.0 if values.min() < 0 < values.max() else (values.min() + values.max()) / 2
    notes.append(f"Ocular dominance: {file.label(name)}, with the eyes' border at {centre:.4g}.")
    return array.astype(float) - centre
