"""Tours for one salesman or many."""

from elastinet.tours.cities import Cities
from elastinet.tours.solving import Tours, solve

__all__ = ["Cities", "Tours", "solve"]
