"""The families made by applying first differences again and again."""

from elastinet._base.checks import positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_computable_order
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.power import fractional
from elastinet.stencils.stencil import Stencil


def forward(order: int) -> Stencil:
    """The forward difference, which is the usual choice of stencil.

    Parameters
    ----------
    order : int
        The order p, from 0 to 64. Order 1 resists stretching, and order 2 resists bending.

    Returns
    -------
    Stencil
        (0, -1, 1), applied ``order`` times.

    Examples
    --------
    >>> from elastinet.stencils import forward
    >>> print(forward(2))
    0, 0, 1, -2, 1
    """
    return Stencil([0, -1, 1]) ** checked_order(order)


def backward(order: int) -> Stencil:
    """The backward difference, which gives the same tension as the forward one.

    Parameters
    ----------
    order : int
        The order p, from 0 to 64.

    Returns
    -------
    Stencil
        (-1, 1, 0), applied ``order`` times.
    """
    return Stencil([-1, 1, 0]) ** checked_order(order)


def central(order: int) -> Stencil:
    """The central difference, under which a zigzag costs no tension.

    Parameters
    ----------
    order : int
        The order p, from 0 to 64.

    Returns
    -------
    Stencil
        (-1/2, 0, 1/2), applied ``order`` times.
    """
    return Stencil([-0.5, 0, 0.5]) ** checked_order(order)


def hybrid(forward_order: int, central_order: int) -> Stencil:
    """A forward difference applied after a central one.

    Parameters
    ----------
    forward_order, central_order : int
        The order of each part, from 0 to 64.

    Returns
    -------
    Stencil
        The composition, whose order is the sum of the two.
    """
    return forward(forward_order).compose(central(central_order))


def of_order(order: float) -> BaseStencil:
    """The forward family at any positive order: sparse if the order is whole."""
    if positive(order, "The order").is_integer():
        return forward(int(order))
    return fractional(order)


def checked_order(order: float) -> int:
    """Validate a whole derivative order, which may be given as a float such as 2.0."""
    if isinstance(order, float):
        if not order.is_integer():
            raise InputError(f"The order {order} is not whole. Use stencils.fractional({order}).")
        order = int(order)
    order = whole(order, "The order", least=0)
    require_computable_order(order)
    return order
