"""What the headings of a table of cities say that its columns are."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, TypeAlias

Axis: TypeAlias = Literal["latitude", "longitude", "x", "y", "z"]

# In English, German, French, Spanish, Italian, Portuguese and Dutch, without their accents.
_AXIS_WORDS: dict[Axis, str] = {
    "latitude": "lat lats lati latit latitude lattitude latitud latitudine breite breitengrad "
    "breedte breedtegraad",
    "longitude": "lon lons long lng longi longit longitude longtitude longitud longitudine lange "
    "laenge langengrad laengengrad lengte lengtegraad",
    "x": "x east easting eastings rechtswert",
    "y": "y north northing northings hochwert",
    "z": "z",
}
# Words that are often run together with an axis, as in XCOORD, INTPTLAT or LATDD.
_PREFIXES = "(?:coord|pos|point|geo|gps|dec|decimal|intpt|stop|city|site|wgs)?"
_SUFFIXES = "(?:coords?|coordinate|pos|deg|degrees|dd|wgs)?"
_AXIS_PATTERNS = {
    axis: re.compile(f"{_PREFIXES}(?:{'|'.join(words.split())}){_SUFFIXES}")
    for axis, words in _AXIS_WORDS.items()
}
_NUMBERED_AXIS = re.compile(r"[xyz][ _.]?\d", re.IGNORECASE)
_NAME_WORDS = {"city", "node", "name", "no", "nr", "num", "number", "stop"}
_LINK_ENDS = (
    ("from", "to"),
    ("source", "target"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("src", "dst"),
)


def axis_of(heading: str) -> Axis | None:
    """The axis that a heading names, such as "longitude" for ``stop_lon``."""
    if _NUMBERED_AXIS.fullmatch(heading):  # x1, x2, x3 are three axes, not three names for one
        return None
    words = _words(heading)
    for axis, pattern in _AXIS_PATTERNS.items():
        if any(pattern.fullmatch(word) for word in words):
            return axis
    return None


def named_axis(headings: Sequence[str], axis: Axis) -> list[str]:
    """The headings that name an axis. A bare one, such as ``x``, outranks ``x_error``."""
    found = [heading for heading in headings if axis_of(heading) == axis]
    bare = [heading for heading in found if len(_words(heading)) == 1]
    return bare or found


def names_cities(heading: str) -> bool:
    """Whether a heading is that of the cities' names or numbers, such as ``Stop No.``."""
    words = _words(heading)
    return bool(words) and _NAME_WORDS.issuperset(words)


def link_ends(headings: Sequence[str]) -> tuple[str, str] | None:
    """The two headings, such as ``from`` and ``to``, that mark a list of roads."""
    for start_word, end_word in _LINK_ENDS:
        starts = [heading for heading in headings if start_word in _words(heading)]
        ends = [heading for heading in headings if end_word in _words(heading)]
        if starts and ends and starts[0] != ends[0]:
            return starts[0], ends[0]
    return None


def _words(heading: str) -> list[str]:
    """The words of a heading in lower case, whether punctuation or capitals part them."""
    plain = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]
