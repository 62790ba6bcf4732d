"""Topology and tension: grids, graphs, masks, unions and anchors."""

from elastinet.nets.differences import difference_matrix
from elastinet.nets.net import Net

__all__ = ["Net", "difference_matrix"]
