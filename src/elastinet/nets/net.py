"""The net: which centroids there are, and the tension among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from elastinet._base.checks import finite_array, non_negative_array
from elastinet._base.errors import InputError
from elastinet._base.sparse import Sparse, sparse_matrix
from elastinet._base.types import Bools, Floats, Ints
from elastinet.nets import graphs
from elastinet.nets.differences import Stencils, passes_of
from elastinet.nets.lattice import Lattice, checked_mask, checked_strength, per_centroid
from elastinet.nets.modes import Modes
from elastinet.nets.stencil_tension import grid_tension, warn_of_sawtooth
from elastinet.nets.tension import MatrixTension, Tension, require_semidefinite, symmetrised


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Net:
    """M centroids and the tension S among them. Build one with a class method.

    Attributes
    ----------
    shape : tuple of int
        A grid's shape, with centroids in C order; ``(M,)`` for any other net.
    periodic : tuple of bool
        Whether each axis wraps round.
    mask : (M,) bool array
        True where a centroid is present.
    edges : (E, 2) int array
        The pairs of neighbouring centroids.
    coordinates : (M, L) array or None
        Where each centroid of a grid lies in the net's own space.
    anchors : (K,) int array
        The centroids that never move.
    anchor_positions : (K, D) array
        Where they are held.
    parts : tuple of slices
        The rows of each net in a union.
    """

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    mask: Bools
    edges: Ints
    coordinates: Floats | None = None
    anchors: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    anchor_positions: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    parts: tuple[slice, ...] = (slice(None),)
    operator: Tension
    modes: Modes | None = None

    @classmethod
    def grid(
        cls,
        shape: int | Sequence[int],
        stencil: Stencils | None = None,
        periodic: bool | Sequence[bool] = False,
        mask: ArrayLike | None = None,
        normalise: bool = True,
        *,
        strength: ArrayLike | None = None,
        allow_sawtooth: bool = False,
    ) -> "Net":
        """A grid of any dimension, with S = D' B D.

        Parameters
        ----------
        stencil : stencil, or one for each axis
            A 1-D stencil is passed along every axis; the default is the first forward difference.
            Rows of D are dropped where a nonzero coefficient falls outside the net or on a masked
            centroid. There, an n-D stencil is replaced by its sums onto each axis.
        periodic : bool, or one for each axis
        mask : bool array of ``shape``
            True where a centroid is present.
        normalise : bool
            Divide S by the summed squared moduli of the stencils, which gives unit power.
        strength : array of ``shape``
            B: the factor on the tension of the stencil centred at each centroid.
        allow_sawtooth : bool
            Acknowledge a sawtooth stencil, which otherwise gives a warning.
        """
        lattice = Lattice.checked(shape, periodic, mask)
        passes = passes_of(stencil, lattice.shape)
        strengths = checked_strength(strength, lattice.shape)
        operator, modes = grid_tension(lattice, passes, strengths, normalise=normalise)
        if not allow_sawtooth:
            warn_of_sawtooth(passes)
        return cls(
            **vars(lattice),
            edges=lattice.axis_links(),
            coordinates=lattice.coordinates(),
            operator=operator,
            modes=modes,
        )

    @classmethod
    def from_matrix(cls, tension: Any) -> "Net":
        """Any positive semidefinite S, dense or sparse. Only its symmetric part matters."""
        matrix = symmetrised(sparse_matrix(tension, "S", square=True))
        require_semidefinite(matrix)
        return cls._of(matrix, None, graphs.links_of(-matrix))

    @classmethod
    def from_differences(
        cls, differences: Any, *, strength: ArrayLike | None = None, mask: ArrayLike | None = None
    ) -> "Net":
        """S = D' B D for any D, dense or sparse, with a column per centroid.

        ``strength`` is B, a factor for each row. Rows that touch a masked centroid are dropped.
        """
        rows = sparse_matrix(differences, "D")
        present = checked_mask(mask, rows.shape[1:])
        factors = (abs(rows) @ ~present == 0).astype(float)
        if strength is not None:
            factors *= non_negative_array(strength, "strength", rows.shape[:1])
        matrix = symmetrised(rows.T @ rows.multiply(factors[:, None]))
        return cls._of(matrix, present, graphs.links_of(-matrix))

    @classmethod
    def from_graph(
        cls,
        adjacency: Any,
        power: int = 1,
        *,
        mask: ArrayLike | None = None,
        normalise: bool = False,
    ) -> "Net":
        """S = L^power, for the Laplacian L of a graph with a weighted adjacency matrix.

        ``normalise`` scales the largest diagonal entry of S to one.
        """
        given = sparse_matrix(adjacency, "The adjacency matrix", square=True)
        present = checked_mask(mask, given.shape[1:])
        graph = graphs.undirected(given, present)
        matrix = graphs.laplacian_power(graph, power, normalise=normalise)
        return cls._of(matrix, present, graphs.links_of(graph))

    @classmethod
    def hexagonal(
        cls,
        shape: Sequence[int],
        power: int = 1,
        *,
        periodic: bool | Sequence[bool] = False,
        mask: ArrayLike | None = None,
        normalise: bool = True,
    ) -> "Net":
        """A sheet on which each centroid has six neighbours, with S = L^power."""
        lattice = graphs.sheet(shape, periodic, mask)
        return cls._sheet(lattice, graphs.hexagonal_layout, power, normalise)

    @classmethod
    def eight_neighbour(
        cls,
        shape: Sequence[int],
        power: int = 1,
        *,
        periodic: bool | Sequence[bool] = False,
        mask: ArrayLike | None = None,
        normalise: bool = True,
    ) -> "Net":
        """A square sheet whose diagonal neighbours are linked too, with S = L^power."""
        lattice = graphs.sheet(shape, periodic, mask)
        return cls._sheet(lattice, graphs.eight_neighbour_layout, power, normalise)

    @classmethod
    def union(cls, nets: Sequence["Net"]) -> "Net":
        """Separate nets that compete for the same data. Their centroids follow one another."""
        if not nets or not all(isinstance(net, Net) for net in nets):
            raise InputError("A union needs a list of one or more nets.")
        starts = list(accumulate((net.size for net in nets), initial=0))
        placed = list(zip(nets, starts, strict=False))
        union = cls._of(
            symmetrised(sparse.block_diag([net.tension for net in nets])),
            np.concatenate([net.mask for net in nets]),
            np.concatenate([net.edges + start for net, start in placed]),
        )
        for net, start in placed:
            union = union.anchored(net.anchors + start, net.anchor_positions)
        return replace(union, parts=tuple(slice(*ends) for ends in pairwise(starts)))

    def anchored(self, where: ArrayLike, positions: ArrayLike) -> "Net":
        """This net with more centroids held fixed. They still pull, and still explain data.

        ``where`` is row numbers or a boolean array over the net; ``positions`` has a row for each.
        """
        chosen = np.atleast_1d(where)
        if chosen.dtype == bool:
            chosen = np.flatnonzero(per_centroid(chosen, self.shape, "where"))
        if chosen.size == 0:
            return self
        whole = chosen.ndim == 1 and chosen.dtype.kind in "iu"
        if not whole or ((chosen < -self.size) | (chosen >= self.size)).any():
            raise InputError(f"Anchors must be row numbers below {self.size}, or a boolean array.")
        anchors = np.concatenate([self.anchors, chosen.astype(np.int64) % self.size])
        if len(np.unique(anchors)) < len(anchors) or not self.mask[anchors].all():
            raise InputError("A centroid can be anchored only once, and only if it is not masked.")
        shape = (len(chosen), self.anchor_positions.shape[1] if self.anchors.size else None)
        held = finite_array(np.atleast_2d(finite_array(positions, "positions")), "positions", shape)
        held = np.concatenate(
            [self.anchor_positions.reshape(len(self.anchors), held.shape[1]), held]
        )
        return replace(self, anchors=anchors, anchor_positions=held)

    @property
    def size(self) -> int:
        """M, the number of centroids, masked ones included."""
        return self.mask.size

    @property
    def tension(self) -> Sparse:
        """S as a symmetric SciPy sparse array, M x M. Masked rows are zero."""
        return self.operator.matrix

    @cached_property
    def periods(self) -> Floats:
        """The length of each axis in the units of ``coordinates``: its period, if it wraps."""
        periods = np.array(self.shape, dtype=float)
        if self.coordinates is not None and self.shape[0] > 1:
            periods[0] *= self.coordinates[self.size // self.shape[0], 0]  # a honeycomb's rows
        return periods

    @cached_property
    def free(self) -> Bools:
        """True where a centroid is present and not anchored."""
        free = self.mask.copy()
        free[self.anchors] = False
        return free

    @cached_property
    def is_differential(self) -> bool:
        """Whether a constant net costs no tension, so that the origin does not matter."""
        pull = self.operator.apply(self.mask.astype(float))
        return bool(np.abs(pull).max() <= 1e-13 * self.operator.diagonal.max())

    def __repr__(self) -> str:
        return (
            f"Net(shape={self.shape}, periodic={self.periodic}, "
            f"masked={self.size - self.mask.sum()}, anchored={len(self.anchors)})"
        )

    @classmethod
    def _of(cls, matrix: Sparse, mask: Bools | None, edges: Ints) -> "Net":
        lattice = Lattice.checked(matrix.shape[0], False, mask)
        return cls(**vars(lattice), edges=edges, operator=MatrixTension(matrix))

    @classmethod
    def _sheet(
        cls,
        lattice: Lattice,
        layout: Callable[[Lattice], tuple[Ints, Floats]],
        power: int,
        normalise: bool,
    ) -> "Net":
        links, coordinates = layout(lattice)
        net = cls.from_graph(graphs.adjacency_of(links, lattice.size), power, normalise=normalise)
        return replace(net, **vars(lattice), coordinates=coordinates)
