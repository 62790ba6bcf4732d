"""Finding the mask that is stored beside a map."""

import re

import numpy as np

from elastinet._base.arguments import argument
from elastinet._base.errors import InputError
from elastinet.files.maps.arrays import MASK_NAMES, ArrayFile
from elastinet.files.maps.nesting import Array, is_binary, nearest, own_name, parts_of

# A name made of these words marks the cortex. One such as vessel_mask may mark what to leave out.
_CORTEX_MASK = re.compile(r"(mask|roi|brain|cortex|cortical|v1|valid|binary|bw|map|img|image|_)+")
_MASK_WORD = re.compile(r"mask|(^|_)roi|roi$")
# An array with no more than this many rows or columns is a rectangle or an outline's corners.
_THICKEST_LIST = 4
# An array with more values than this, such as masked_theta, is a map that has been masked.
_MOST_LABELS = 32


def is_some_mask(name: str, array: Array) -> bool:
    """Whether an array is called a mask; or has that in its name, and only a few values."""
    if own_name(name) in MASK_NAMES:
        return True
    return bool(_MASK_WORD.search(own_name(name))) and len(np.unique(array)) <= _MOST_LABELS


def mask_beside(file: ArrayFile, name: str, shape: tuple[int, ...], notes: list[str]) -> str | None:
    """The name of the mask that goes with the map ``name``, which has ``shape``; None for none.

    Doubt is an error where an array is called a mask, and a note where it only looks like one.
    """
    named = []
    for other, array in file.arrays.items():
        if other == name or array.size == 1 or _serves_another_map(file, other, name):
            continue
        own_shape = np.squeeze(array).shape
        if not is_some_mask(other, array):
            if own_shape == shape and is_binary(array) and other not in file.contents.layers:
                notes.append(
                    f"{file.label(other)} looks like a mask, but is not used as one unless you "
                    f"give it as {argument('mask')}."
                )
        elif own_shape != shape and (len(own_shape) < 2 or min(own_shape[:2]) <= _THICKEST_LIST):
            notes.append(f"{file.label(other)} is not an image, so it was not used as a mask.")
        else:
            named.append(other)

    fitting = [other for other in named if np.squeeze(file.arrays[other]).shape == shape]
    exact = [other for other in fitting if own_name(other) in MASK_NAMES]
    likely = [other for other in fitting if _marks_cortex(own_name(other), own_name(name))]
    closest = nearest(name, exact or likely)
    if closest and all(_mark_alike(file, closest[0], other) for other in closest):
        return closest[0]
    doubtful = closest or fitting or named
    if not doubtful:
        return None
    raise InputError(
        f"Cannot tell whether {file.label(name)}, of shape {shape}, goes with a mask in its file: "
        f"{file.listed(doubtful)}. Choose one, as in {argument('mask', file.label(doubtful[0]))}, "
        f"or give {argument('mask', False)}."
    )


def _marks_cortex(mask_name: str, map_name: str) -> bool:
    """Whether a name is like brain_mask, or is the map's own with such words after it."""
    spellings = (mask_name, mask_name.removeprefix(map_name))
    return any(_CORTEX_MASK.fullmatch(spelling) for spelling in spellings)


def _serves_another_map(file: ArrayFile, mask: str, name: str) -> bool:
    """Whether a mask lies in another struct, which has a map of its own by the same name."""
    layers = file.contents.layers
    if name in layers.values() and mask in layers:
        # Each image of a stack may have its own copy of the mask.
        return False
    if name in layers and mask in layers.values():
        return True
    struct = parts_of(mask)[:-1]
    *own_struct, last = parts_of(name)
    if struct == own_struct[: len(struct)]:
        return False
    return any(parts_of(other) == [*struct, last] for other in file.arrays if other != name)


def _mark_alike(file: ArrayFile, first: str, second: str) -> bool:
    marks = [np.nan_to_num(np.squeeze(file.arrays[name])) != 0 for name in (first, second)]
    return np.array_equal(*marks)
