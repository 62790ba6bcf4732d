"""Tension on a graph, and the graphs of hexagonal and eight-neighbour sheets."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from elastinet._base.checks import non_negative_array, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_ORDER, require_at_most, require_memory
from elastinet._base.sparse import Sparse
from elastinet._base.types import Bools, Floats, Ints, Shape
from elastinet.nets.lattice import Lattice, Periodic
from elastinet.nets.tension import Tension, symmetrised

# Peak bytes: for each centroid of a sheet, and for each entry of a matrix that is multiplied by L.
_BYTES_PER_CENTROID = 1000
_BYTES_PER_ENTRY = 100
# The distance between the rows of a honeycomb whose links have length one.
_ROW_HEIGHT = np.sqrt(0.75)


def undirected(adjacency: Sparse, mask: Bools) -> Sparse:
    """The links among unmasked centroids. One given in a single direction counts in both."""
    non_negative_array(adjacency.data, "The adjacency matrix")
    keep = sparse.diags_array(mask.astype(float))
    above = sparse.triu(keep @ adjacency.maximum(adjacency.T) @ keep, k=1)
    return symmetrised(2 * above)


def laplacian_power(adjacency: Sparse, power: int, *, normalise: bool) -> Sparse:
    """L^power; when normalised, its largest diagonal entry is one, as inside a grid."""
    require_at_most(whole(power, "power"), MAX_ORDER, "powers", "Use a lower power.")
    laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency
    result = laplacian
    for _ in range(power - 1):
        size = _BYTES_PER_ENTRY * result.nnz
        require_memory(size, "This power of the Laplacian", "Use a lower power.")
        result = result @ laplacian
    largest = result.diagonal().max()
    if normalise and largest > 0:
        result = result / largest
    return symmetrised(result)


def bending_rows(edges: Ints, tension: Tension, size: int) -> Sparse:
    """A graph's second differences: the rows of its Laplacian, with links of mean weight one.

    The end of a chain gets no row, so that a chain is free to be straight, as on a grid.
    """
    links = adjacency_of(np.concatenate([edges, edges[:, ::-1]]), size)
    degrees = links.sum(axis=1)
    is_chain_end = (degrees == 1) & (links @ degrees <= 2)
    # Where S couples neighbours alone, its entries are the links' weights.
    couplings = sparse.diags_array(tension.diagonal) - tension.matrix
    if links.nnz and (couplings.sign() != links).nnz == 0:
        links = couplings * (links.nnz / couplings.sum())
    laplacian = laplacian_power(links, 1, normalise=False)
    return laplacian[(degrees > 0) & ~is_chain_end]


def adjacency_of(links: Ints, size: int) -> Sparse:
    """The adjacency matrix with a one for each pair in ``links``."""
    return sparse.csr_array((np.ones(len(links)), links.T), shape=(size, size)).sign()


def links_of(matrix: Sparse) -> Ints:
    """The pairs (i, j), i < j, at which a symmetric matrix is positive."""
    return np.column_stack(sparse.triu(matrix > 0, k=1).nonzero()).astype(np.int64)


def sheet(shape: Shape, periodic: Periodic, mask: ArrayLike | None) -> Lattice:
    """Validate a 2-D lattice."""
    lattice = Lattice.checked(shape, periodic, mask)
    if len(lattice.shape) != 2:
        raise InputError(f"This kind of net is a sheet: give a 2-D shape, not {lattice.shape}.")
    require_memory(_BYTES_PER_CENTROID * lattice.size, "The net", "Use fewer centroids.")
    return lattice


def hexagonal_layout(lattice: Lattice) -> tuple[Ints, Floats]:
    """Links and coordinates of a honeycomb whose odd rows are shifted by half a column."""
    if lattice.periodic[0] and lattice.shape[0] % 2:
        raise InputError("A hexagonal net wraps along its first axis only with an even length.")
    rows, columns = lattice.coordinates().T
    odd = rows % 2 == 1
    links = [lattice.axis_links(), lattice.links((1, 1), odd), lattice.links((1, -1), ~odd)]
    return np.concatenate(links), np.column_stack([rows * _ROW_HEIGHT, columns + odd / 2])


def eight_neighbour_layout(lattice: Lattice) -> tuple[Ints, Floats]:
    """Links and coordinates of a square grid with its diagonals."""
    links = [lattice.axis_links(), lattice.links((1, 1)), lattice.links((1, -1))]
    return np.concatenate(links), lattice.coordinates()
