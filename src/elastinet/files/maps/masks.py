"""Which pixels a mask marks as inside. Each function also gives the rule that it used, in words.

The rule is that of an array, whatever the file: whatever is not zero is inside. A picture departs
from it only on evidence: soft edges, noise from compression, transparency, or no black at all.
"""

import numpy as np

from elastinet._base.types import Bools, Floats
from elastinet.files.maps.images import Image
from elastinet.files.maps.nesting import Array

# No one paints with values this dark, so a picture that has no higher one holds labels.
_HIGHEST_LABEL = 64
# A shape with soft edges has at least this share of its pixels at full brightness.
_LEAST_PLATEAU = 0.1
# Black is a picture's ground, and not a few dark pixels, if it covers this share of what shows.
_LEAST_GROUND = 0.01


def inside_array(array: Array) -> tuple[Bools, str]:
    """The values that are neither zero nor NaN."""
    return _strength(array) > 0, "nonzero is inside"


def inside_image(image: Image) -> tuple[Bools, str]:
    """The pixels that are not black, or else that are bright; and of those, the opaque."""
    if image.colours is None:
        levels = _strength(image.values)
    else:
        # The strongest channel, so that a blue label counts for as much as a white one.
        levels = _strength(image.colours).max(axis=-1)
    if image.opacity is None:
        return _inside_opaque(image, levels)
    opaque = image.opacity > image.opacity.max() / 2
    if opaque.all() or not opaque.any():
        return _inside_opaque(image, levels)

    inside, rule = _inside_opaque(image, np.where(opaque, levels, 0))
    shows_black = (levels[opaque] == 0).mean() >= _LEAST_GROUND
    if inside.any() and (shows_black or image.is_lossy):
        return inside & opaque, f"{rule}, unless transparent"
    # A shape on a transparent ground is the mask, in whatever colour it is painted.
    return opaque, "opaque is inside, and transparent outside"


def looks_inverted(inside: Bools) -> bool:
    """Whether a mask takes in the whole rim of its picture, and leaves out some of the middle."""
    if inside.ndim != 2 or inside.all():
        return False
    return bool(inside[[0, -1]].all() and inside[:, [0, -1]].all())


def _inside_opaque(image: Image, levels: Floats) -> tuple[Bools, str]:
    top = levels.max()
    has_black = bool((levels == 0).any())
    if image.indices is not None and not has_black and _has_ground_entry(image):
        return image.indices != 0, "the palette's first colour is outside, and the rest inside"

    if image.is_lossy:
        by_brightness = True
    elif top <= _HIGHEST_LABEL:
        by_brightness = False
    else:
        by_brightness = not has_black or _has_soft_edges(levels)
    if by_brightness and image.colours is not None and not (has_black or image.is_lossy):
        # With no black ground, only overall brightness tells white from a full colour.
        levels = _strength(image.colours).mean(axis=-1)
    inside = levels > (levels.max() / 2 if by_brightness else 0)

    if image.zero_is_white:
        return inside, "nonzero is inside, which this file shows as black, with white outside"
    if by_brightness:
        return inside, "bright is inside and dark outside, divided at half the brightest"
    return inside, "black is outside, and white or any other nonzero value inside"


def _has_ground_entry(image: Image) -> bool:
    """Whether a palette holds coloured labels, among which entry 0 is the ground by custom."""
    assert image.indices is not None and image.colours is not None
    is_coloured = np.ptp(image.colours, axis=-1).any()
    return bool(is_coloured and (image.indices == 0).any() and image.indices.any())


def _has_soft_edges(levels: Floats) -> bool:
    """Whether the levels between black and the brightest are an edge's blur, and not labels.

    A label fills a region, so most of its pixels equal their neighbours. A blur's do not.
    """
    top = levels.max()
    if levels.ndim != 2 or (levels[levels > 0] == top).mean() < _LEAST_PLATEAU:
        return False
    here = levels[:-1, :-1]
    between = (here > 0) & (here < top)
    flat = (here == levels[1:, :-1]) & (here == levels[:-1, 1:])
    return bool(between.any() and flat[between].mean() < 0.5)


def _strength(array: Array) -> Floats:
    """The size of each value, with zero for NaN."""
    return np.nan_to_num(np.abs(array * 1.0))
