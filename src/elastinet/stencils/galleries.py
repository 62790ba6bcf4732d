"""The paper's two tables of stencils, computed from their definitions."""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType

from elastinet.stencils.design import for_derivative
from elastinet.stencils.families import backward, central, forward
from elastinet.stencils.stencil import Stencil
from elastinet.stencils.taylor import Terms

# The first and last offsets of the rows that are the most accurate stencil on adjacent points.
_SPANS = {
    "1C": (0, 2), "1D": (0, 4), "1E": (-1, 3), "1F": (-2, 2), "1G": (-2, 4), "1H": (-3, 3),
    "2A-centred": (-1, 1), "2C": (0, 3), "2D": (0, 4), "2E": (-1, 3), "2F": (-2, 2),
    "2G": (-2, 4), "2H": (-3, 3),
    "3C": (-2, 2), "3D": (-1, 3), "3E": (-2, 4), "3F": (-3, 3),
    "4A-centred": (-2, 2), "4C": (-3, 3),
}  # fmt: skip


@cache
def gallery() -> Mapping[str, Stencil]:
    """Every row of the paper's tables, by its key.

    Where two rows share a key, because they give the same S, the second is ``1A-backward``,
    ``2A-centred`` or ``4A-centred``. The 2-D keys are ``laplacian-plus``, ``laplacian-cross``,
    ``laplacian-9``, ``laplacian-a``, ``biharmonic-a`` and ``biharmonic-b``.
    """
    rows = {key: for_derivative(int(key[0]), range(a, b + 1)) for key, (a, b) in _SPANS.items()}
    rows["1A-backward"] = backward(1)
    for order in range(1, 5):
        rows |= {f"{order}A": forward(order), f"{order}B": central(order)}

    def diamond(radius: int) -> list[tuple[int, int]]:
        span = range(-radius, radius + 1)
        return [(i, j) for i in span for j in span if abs(i) + abs(j) <= radius]

    laplacian: Terms = {(2, 0): 1, (0, 2): 1}
    plus = for_derivative(laplacian, diamond(1))
    cross = Stencil.from_taps({(i + j, i - j): c / 2 for (i, j), c in plus.taps.items()})
    planar = {
        "laplacian-plus": plus,
        "laplacian-cross": cross,
        "laplacian-9": (2 * plus + cross) / 3,
        "laplacian-a": for_derivative(laplacian, [at for at in diamond(2) if 0 in at]),
        "biharmonic-a": plus**2,
        "biharmonic-b": for_derivative((plus**2).derivative, diamond(3)),
    }
    return MappingProxyType(dict(sorted(rows.items())) | planar)
