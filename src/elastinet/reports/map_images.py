"""Maps as arrays of colours. A page's replay needs these alone, so Matplotlib is not imported."""

import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats
from elastinet.cortex.measures.maps import SEGREGATION, Maps, field_coordinates

#: Rows x columns x (red, green, blue), from 0 to 255.
Rgb: TypeAlias = NDArray[np.uint8]
#: A part of a sheet: a slice along each axis.
Window: TypeAlias = tuple[slice, ...]

#: The field's customary rainbow round a circle, without the bright bands of HSV: 256 x 3.
RAINBOW = 0.08 + 0.88 * np.cos(np.pi * (np.arange(256)[:, None] / 256 - np.arange(3) / 3)) ** 2
#: The colour of what is not cortex.
OUTSIDE = (222, 230, 240)
#: The visual field is cut into this many patches along each axis.
PATCHES = 5

# A simulated map has its full colour from three times the strength at which it segregates.
_FULL_COLOUR = 3 * SEGREGATION
# A recorded map's greys span this percentage of its values, so that an outlier cannot wash it out.
_GREY_PERCENTILE = 99
# The colours at the corners of the visual field, and the shade of every other patch.
_FIELD_CORNERS = np.array([[(215, 48, 39), (254, 224, 70)], [(60, 70, 200), (40, 190, 150)]])
_ALTERNATE_SHADE = 0.8
# A sheet longer than this many pixels is shown in part where the detail matters. That part holds
# about so many columns, and is no shorter than the default sheet.
_LONGEST_WHOLE = 256
_DETAIL_COLUMNS = 10
_SHORTEST_DETAIL = 128


def map_pixels(maps: Maps, name: str) -> Rgb:
    """A map as an image. A circular feature fades to grey where it has no selectivity."""
    field = np.nan_to_num(maps.fields[name])
    if not np.iscomplexobj(field):
        grey = np.clip(0.5 + field / (2 * grey_reach(maps, name)), 0, 1)
        return on_sheet(maps, 255 * grey[..., None])

    turns = np.angle(field) / (2 * np.pi) + 1
    colours = np.take(RAINBOW, (turns * len(RAINBOW)).astype(int), axis=0, mode="wrap")
    if name in maps.scales:
        vividness = np.minimum(np.abs(field) / (_FULL_COLOUR * maps.scales[name]), 1)
    else:
        vividness = field != 0
    return on_sheet(maps, 255 * (0.5 + vividness[..., None] * (colours - 0.5)))


def grey_reach(maps: Maps, name: str) -> float:
    """The value of a linear feature that is drawn white; its negative is black."""
    if name in maps.scales:
        return maps.scales[name]
    reach = np.nanpercentile(np.abs(maps.fields[name]), _GREY_PERCENTILE)
    return float(reach) or 1.0


def field_bounds(maps: Maps) -> list[tuple[float, float]]:
    """The lowest and the highest value of each coordinate of the visual field."""
    bounds = []
    for coordinate, period in field_coordinates(maps):
        low = float(np.nanmin(coordinate))
        high = float(np.nanmax(coordinate))
        if period is not None:
            bounds.append((0.0, period))
        elif math.isclose(low, high, abs_tol=1e-9):
            bounds.append((low - 0.5, high + 0.5))
        else:
            bounds.append((low, high))
    return bounds


def patch_colours() -> Rgb:
    """The visual field as a chequerboard in which no two patches have the same colour."""
    along = np.linspace(0, 1, PATCHES)
    shares = np.column_stack([1 - along, along])
    colours = np.einsum("ia,jb,abc->ijc", shares, shares, _FIELD_CORNERS)
    alternate = np.indices((PATCHES, PATCHES)).sum(axis=0) % 2 == 1
    colours[alternate] *= _ALTERNATE_SHADE
    return colours.astype(np.uint8)


def retinotopy_pixels(maps: Maps, bounds: list[tuple[float, float]]) -> Rgb:
    """The cortex, with each pixel in the colour of the patch of the field that it looks at."""
    patches = []
    for (coordinate, _), (low, high) in zip(field_coordinates(maps), bounds, strict=True):
        share = np.nan_to_num((coordinate - low) / (high - low))
        patches.append(np.clip(share * PATCHES, 0, PATCHES - 1).astype(int))
    # A field with one axis takes its colours from the board's diagonal.
    numbers = PATCHES * patches[0] + patches[-1]
    return on_sheet(maps, np.take(patch_colours().reshape(-1, 3), numbers, axis=0))


def on_sheet(maps: Maps, colours: Floats | Rgb) -> Rgb:
    """A colour for each pixel as an image, with the outside blanked. A line is one row."""
    image = np.empty((*maps.mask.shape, 3), np.uint8)
    image[:] = colours
    image[~maps.mask] = OUTSIDE
    return image.reshape(-1, maps.mask.shape[-1], 3)


def detail_window(maps: Maps) -> Window:
    """The middle of a large sheet, with few enough columns to tell apart; all of a small one."""
    segregated = [name for name in maps.fields if maps.is_segregated(name)]
    if not segregated or max(maps.mask.shape) <= _LONGEST_WHOLE:
        return tuple(slice(0, length) for length in maps.mask.shape)
    wavelength = min(_rough_wavelength(maps, name) for name in segregated)
    wanted = max(_DETAIL_COLUMNS * wavelength, _SHORTEST_DETAIL)

    # A window centred on a pixel of cortex is not empty, even if the cortex is a ring.
    inside = np.argwhere(maps.mask)
    centre = inside[np.abs(inside - inside.mean(axis=0)).sum(axis=1).argmin()]
    window = []
    for middle, length in zip(centre, maps.mask.shape, strict=True):
        extent = int(min(wanted, length))
        start = int(np.clip(middle - extent // 2, 0, length - extent))
        window.append(slice(start, start + extent))
    return tuple(window)


def cropped(maps: Maps, window: Window) -> Maps:
    """The maps within a window. An axis that it cuts no longer wraps round."""
    mask = maps.mask[window]
    whole = np.equal(mask.shape, maps.mask.shape)
    return replace(
        maps,
        fields={name: field[window] for name, field in maps.fields.items()},
        mask=mask,
        periodic=tuple((whole & maps.periodic).tolist()),
        retinotopy=None if maps.retinotopy is None else maps.retinotopy[window],
    )


def _rough_wavelength(maps: Maps, name: str) -> float:
    """A wave's length is 2 pi times its size over that of its gradient. No transform is needed."""
    field = maps.fields[name]
    squared_gradient = 0.0
    for axis in range(field.ndim):
        steps = np.abs(np.diff(field, axis=axis))
        squared_gradient += np.nansum(steps**2) / max(np.isfinite(steps).sum(), 1)
    if squared_gradient == 0:
        return math.inf
    return float(2 * np.pi * field[maps.mask].std() / np.sqrt(squared_gradient))
