"""The paper's two tables of stencils, computed from their definitions."""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType

from elastinet.stencils.design import for_derivative
from elastinet.stencils.families import backward, central, forward
from elastinet.stencils.stencil import Stencil
from elastinet.stencils.taylor import Terms

# Most rows are the most accurate stencil on adjacent points. These are their first and last
# offsets. A key's digit is the order of the derivative.
_SPANS = {
    "1C": (0, 2), "1D": (0, 4), "1E": (-1, 3), "1F": (-2, 2), "1G": (-2, 4), "1H": (-3, 3),
    "2A-centred": (-1, 1), "2C": (0, 3), "2D": (0, 4), "2E": (-1, 3), "2F": (-2, 2),
    "2G": (-2, 4), "2H": (-3, 3),
    "3C": (-2, 2), "3D": (-1, 3), "3E": (-2, 4), "3F": (-3, 3),
    "4A-centred": (-2, 2), "4C": (-3, 3),
}  # fmt: skip


@cache
def gallery() -> Mapping[str, Stencil]:
    """The stencils that the paper tabulates.

    Returns
    -------
    mapping of str to Stencil
        The 1-D keys are the paper's, ``1A`` to ``4C``. Where two rows share a key, because they
        give the same tension, the second is ``1A-backward``, ``2A-centred`` or ``4A-centred``.
        The 2-D keys are ``laplacian-plus``, ``laplacian-cross``, ``laplacian-9``, ``laplacian-a``,
        ``biharmonic-a`` and ``biharmonic-b``.
    """
    return MappingProxyType(_one_dimensional() | _two_dimensional())


def _one_dimensional() -> dict[str, Stencil]:
    rows = {"1A-backward": backward(1)}
    for order in range(1, 5):
        rows[f"{order}A"] = forward(order)
        rows[f"{order}B"] = central(order)
    for key, (first, last) in _SPANS.items():
        rows[key] = for_derivative(int(key[0]), range(first, last + 1))
    return dict(sorted(rows.items()))


def _two_dimensional() -> dict[str, Stencil]:
    laplacian: Terms = {(2, 0): 1, (0, 2): 1}
    plus = for_derivative(laplacian, _diamond(1))
    # Turned through 45 degrees, the arms are longer by root 2, so the coefficients halve.
    cross = Stencil.from_taps({(i + j, i - j): value / 2 for (i, j), value in plus.taps.items()})
    long_arms = [offset for offset in _diamond(2) if 0 in offset]
    biharmonic = plus**2
    return {
        "laplacian-plus": plus,
        "laplacian-cross": cross,
        "laplacian-9": (2 * plus + cross) / 3,
        "laplacian-a": for_derivative(laplacian, long_arms),
        "biharmonic-a": biharmonic,
        "biharmonic-b": for_derivative(biharmonic.derivative, _diamond(3)),
    }


def _diamond(radius: int) -> list[tuple[int, int]]:
    """The offsets within ``radius`` steps along the grid."""
    span = range(-radius, radius + 1)
    return [(i, j) for i in span for j in span if abs(i) + abs(j) <= radius]
