"""Tours for one salesman or many."""

from elastinet.tours.cities import Cities
from elastinet.tours.result import Tours
from elastinet.tours.solving import solve

__all__ = ["Cities", "Tours", "solve"]
