"""Reading a stencil from the way a person types it."""

import re
from difflib import get_close_matches
from fractions import Fraction
from typing import TypeAlias

from elastinet._base.errors import InputError
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.design import gaussian_derivative
from elastinet.stencils.families import backward, central, forward, hybrid
from elastinet.stencils.galleries import gallery
from elastinet.stencils.power import fractional
from elastinet.stencils.stencil import Stencil
from elastinet.stencils.taps import Coefficients

#: A stencil in any form: the object, text that :func:`parse` reads, or its coefficients.
StencilLike: TypeAlias = BaseStencil | str | Coefficients

_FORMS = (
    "Type coefficients (1,-2,1 or -1/2,0,1/2, with ; between rows), a gallery key (3C, "
    "laplacian-9), or a family and order (forward:2, backward:1, central:3, hybrid:2:1, "
    "fractional:1.5, gaussian:2:1.5)."
)
# A fraction or a decimal. The exponent is short, since a fraction holds every digit of it.
_NUMBER = r"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)"
# A name starts with a letter, or is a gallery key such as 3c or 2a-centred.
_NAME = re.compile(r"[^\W\d_].*|\d[a-z][-\w]*", re.DOTALL)
# The words and numbers of a family. A dash joins them, as in forward-2, unless it is a sign.
_FAMILY_PART = re.compile(r"[a-z]+|(?<=[\s:(])-|[\d.]+")
_FACTOR_AND_BRACKETS = re.compile(rf"({_NUMBER})\s*\*?\s*([(\[].*)", re.DOTALL)
_BETWEEN_ROWS = re.compile(r"[;\n]|[)\]]\s*,?\s*[(\[]")
_COEFFICIENT = re.compile(r"[^\s,()\[\]{}]+")


def as_stencil(value: StencilLike | None) -> BaseStencil:
    """Take a stencil in any of its forms.

    Parameters
    ----------
    value : BaseStencil, str, array-like or None
        A stencil, which is returned as it is; text that :func:`parse` reads; or centred
        coefficients. None stands for the first forward difference, the original elastic net's.

    Returns
    -------
    BaseStencil
        The stencil that ``value`` describes.

    Examples
    --------
    >>> from elastinet.stencils import as_stencil
    >>> as_stencil("central:1") == as_stencil([-0.5, 0, 0.5])
    True
    """
    if value is None:
        return forward(1)
    if isinstance(value, BaseStencil):
        return value
    if isinstance(value, str):
        return parse(value)
    return Stencil(value)


def parse(text: str) -> BaseStencil:
    """Read a stencil from the way that a person types it.

    Parameters
    ----------
    text : str
        A key of :func:`gallery`; a family and its order (``forward:2``, ``backward:1``,
        ``central:3``, ``hybrid:2:1``, ``fractional:1.5``, ``gaussian:2:1.5``); or coefficients.
        Coefficients are split by commas or spaces, and rows by ``;``. They may be fractions, may
        stand in brackets, and may follow a common factor.

    Returns
    -------
    BaseStencil
        A :class:`Stencil`, or a :class:`PowerStencil` for a fractional order.

    Examples
    --------
    >>> from elastinet.stencils import parse
    >>> print(parse("1/12 (1, -8, 0, 8, -1)"))
    1/12, -2/3, 0, 2/3, -1/12
    """
    typed = re.sub("[−–]", "-", text).strip().lower()  # as pasted from a typeset page
    if not _NAME.fullmatch(typed):
        return _from_coefficients(typed, text)
    keys = {key.lower(): key for key in gallery()}
    if typed in keys:
        return gallery()[keys[typed]]
    if stencil := _from_family(typed):
        return stencil
    close = get_close_matches(typed, keys, n=1, cutoff=0.7)
    hint = f" Did you mean {keys[close[0]]}?" if close else ""
    raise InputError(f"Cannot read the stencil {text!r}.{hint} {_FORMS}")


def _from_family(typed: str) -> BaseStencil | None:
    match _FAMILY_PART.findall(typed):
        case ["forward", order] if _is_whole(order):
            return forward(int(float(order)))
        case ["backward", order] if _is_whole(order):
            return backward(int(float(order)))
        case ["forward" | "backward" | "fractional", order] if _is_number(order):
            return fractional(float(order))
        case ["central", order] if order.isdecimal():
            return central(int(order))
        case ["hybrid", first, second] if first.isdecimal() and second.isdecimal():
            return hybrid(int(first), int(second))
        case ["gaussian", order, scale] if order.isdecimal() and _is_number(scale):
            return gaussian_derivative(int(order), float(scale))
    return None


def _from_coefficients(typed: str, text: str) -> Stencil:
    """``typed`` is tidied for reading; ``text`` is as it was given, for messages."""

    def number(word: str) -> Fraction:
        if not _is_number(word):
            raise InputError(f"Cannot read {word!r} as a number in the stencil {text!r}. {_FORMS}")
        return Fraction(word)

    factor = Fraction(1)
    if scaled := _FACTOR_AND_BRACKETS.fullmatch(typed):
        factor = number(scaled[1])
        typed = scaled[2]
    rows = []
    for line in _BETWEEN_ROWS.split(typed):
        if words := _COEFFICIENT.findall(line):
            rows.append([factor * number(word) for word in words])
    if not rows:
        raise InputError(f"Cannot read the stencil {text!r}. {_FORMS}")
    if len({len(row) for row in rows}) > 1:
        raise InputError(
            f"The rows of {text!r} differ in length. Type every zero, as in 0,1,0;1,-4,1;0,1,0."
        )
    if len(rows) == 1:
        return Stencil(rows[0])
    return Stencil(rows)


def _is_number(word: str) -> bool:
    divides_by_zero = re.search(r"/0+$", word)
    return bool(re.fullmatch(_NUMBER, word)) and not divides_by_zero


def _is_whole(word: str) -> bool:
    return _is_number(word) and float(word).is_integer()
