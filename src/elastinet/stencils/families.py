"""The families made by applying first differences again and again."""

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_computable_order
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.power import fractional
from elastinet.stencils.stencil import Stencil


def forward(order: int) -> Stencil:
    """The forward difference (0, -1, 1), applied ``order`` times."""
    return Stencil([0, -1, 1]) ** checked_order(order)


def backward(order: int) -> Stencil:
    """The backward difference (-1, 1, 0), applied ``order`` times. Its S is the forward one's."""
    return Stencil([-1, 1, 0]) ** checked_order(order)


def central(order: int) -> Stencil:
    """The central difference (-1/2, 0, 1/2), applied ``order`` times: always a sawtooth stencil."""
    return Stencil([-0.5, 0, 0.5]) ** checked_order(order)


def hybrid(forward_order: int, central_order: int) -> Stencil:
    """Forward and central differences composed; the order is the sum of the two."""
    return forward(forward_order).compose(central(central_order))


def of_order(order: float) -> BaseStencil:
    """The forward family at any positive order: sparse if the order is whole."""
    return fractional(order) if positive(order, "The order") % 1 else forward(int(order))


def checked_order(order: float) -> int:
    """Validate a whole derivative order."""
    if isinstance(order, float) and not order.is_integer():
        raise InputError(f"The order {order} is not whole. Use stencils.fractional({order}).")
    order = whole(int(order) if isinstance(order, float) else order, "The order", least=0)
    require_computable_order(order)
    return order
