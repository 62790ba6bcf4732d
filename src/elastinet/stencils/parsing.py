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
from elastinet.stencils.stencil import Coefficients, Stencil

#: A stencil in any form: the object, text that :func:`parse` reads, or its coefficients.
StencilLike: TypeAlias = BaseStencil | str | Coefficients

_FORMS = (
    "Type coefficients (1,-2,1 or -1/2,0,1/2, with ; between rows), a gallery key (3C, "
    "laplacian-9), or a family and order (forward:2, backward:1, central:3, hybrid:2:1, "
    "fractional:1.5, gaussian:2:1.5)."
)
_NUMBER = r"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)"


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
    """Read a gallery key, a family and order such as ``forward:2``, or typed coefficients.

    Coefficients are split by commas or spaces, and rows by ``;``. They may be fractions, may stand
    in brackets, and may follow a common factor, as in ``1/12 (1, -8, 0, 8, -1)``.
    """
    typed = re.sub("[−–]", "-", text).strip().lower()
    if not typed[:1].isalpha() and not re.fullmatch(r"\d[a-z][-\w]*", typed):
        return _coefficients(typed, text)
    keys = {key.lower(): key for key in gallery()}
    if typed in keys:
        return gallery()[keys[typed]]
    match re.findall(r"[a-z]+|(?<=[\s:(])-|[\d.]+", typed):
        case ["forward" | "backward" | "fractional" as family, order] if _is_number(order):
            if family == "fractional" or float(order) % 1:
                return fractional(float(order))
            return (forward if family == "forward" else backward)(int(float(order)))
        case ["central", order] if order.isdecimal():
            return central(int(order))
        case ["hybrid", first, second] if first.isdecimal() and second.isdecimal():
            return hybrid(int(first), int(second))
        case ["gaussian", order, scale] if order.isdecimal() and _is_number(scale):
            return gaussian_derivative(int(order), float(scale))
    close = get_close_matches(typed, keys, n=1, cutoff=0.7)
    hint = f" Did you mean {keys[close[0]]}?" if close else ""
    raise InputError(f"Cannot read the stencil {text!r}.{hint} {_FORMS}")


def _is_number(word: str) -> bool:
    return re.fullmatch(_NUMBER, word) is not None and not re.search(r"/0+$", word)


def _coefficients(typed: str, text: str) -> Stencil:
    factor = "1"
    if scaled := re.fullmatch(rf"({_NUMBER})\s*\*?\s*([(\[].*)", typed, re.DOTALL):
        factor, typed = scaled.groups()
    lines = re.split(r"[;\n]|[)\]]\s*,?\s*[(\[]", typed)
    rows = [words for line in lines if (words := re.findall(r"[^\s,()\[\]{}]+", line))]
    for word in [factor, *(word for row in rows for word in row)] if rows else [""]:
        if not _is_number(word):
            raise InputError(f"Cannot read {word!r} as a number in the stencil {text!r}. {_FORMS}")
    if len({len(row) for row in rows}) > 1:
        raise InputError(
            f"The rows of {text!r} differ in length. Type every zero, as in 0,1,0;1,-4,1;0,1,0."
        )
    values = [[Fraction(word) * Fraction(factor) for word in row] for row in rows]
    return Stencil(values if len(values) > 1 else values[0])
