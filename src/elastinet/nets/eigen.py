"""The low end of a net's spectrum, and its pseudo-determinant."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from elastinet._base.sparse import symmetric_lu
from elastinet._base.types import Floats
from elastinet.nets.net import Net
from elastinet.nets.tension import MatrixTension

_LARGEST_DENSE = 600
_MOST_ITERATIONS = 100
#: An eigenvalue below this share of the largest diagonal entry cannot be told from zero.
_NULL = 1e-14


def lowest_modes(net: Net, count: int, mixing: Floats | None = None) -> tuple[Floats, Floats]:
    """The lowest solutions of S v = nu diag(mixing / mean) v that are orthogonal to the constant.

    Masked centroids have no entry in ``mixing`` or in the vectors, which are columns. Anchors are
    ignored.
    """
    size = int(net.mask.sum())
    root = np.ones(size) if mixing is None else np.sqrt(mixing / mixing.mean())
    count = min(count, int(np.count_nonzero(root)) - 1)
    scale = net.operator.diagonal.max()
    if count < 1 or scale == 0:
        return np.zeros(max(count, 0)), np.eye(size, max(count, 0))
    if size > _LARGEST_DENSE and not isinstance(net.operator, MatrixTension):
        return _lowest_by_iteration(net, count, root)

    # The lowest modes are the highest of the shifted inverse, restricted to v'(mixing) = 0.
    shift = 1e-10 * scale
    weights = sparse.diags_array(np.maximum(root**2, 1e-4))
    factor = symmetric_lu(net.tension[net.mask][:, net.mask] + shift * weights)
    constant = root / np.linalg.norm(root)

    def solve(vectors: Floats) -> Floats:
        return root[:, None] * factor.solve(root[:, None] * vectors)

    response = solve(constant[:, None])[:, 0]

    def inverse(block: Floats) -> Floats:
        solved = solve(block - np.outer(constant, constant @ block))
        return solved - np.outer(response, constant @ solved) / (constant @ response)

    # Subspace iteration, since Lanczos stalls on the many nearly equal modes of a high order.
    width = size if size <= _LARGEST_DENSE else min(size, count + 12)
    image: Floats = np.random.default_rng(0).standard_normal((size, width))
    values = np.zeros(count)
    for _ in range(1 if width == size else _MOST_ITERATIONS):
        basis = np.linalg.qr(image)[0]
        image, before = inverse(basis), values
        ritz, rotation = np.linalg.eigh(basis.T @ image)
        values = 1 / ritz[: -count - 1 : -1] - shift
        if np.allclose(values, before, rtol=1e-9, atol=1e-3 * shift):
            break
    return np.where(values > _NULL * scale, values, 0), basis @ rotation[:, : -count - 1 : -1]


def lowest_eigenvalues(net: Net, count: int, mixing: Floats | None = None) -> Floats:
    """As :func:`lowest_modes`, without the vectors, and at once on a full grid."""
    if mixing is None and net.modes and net.modes.exact and net.modes.eigenvalues.min() == 0:
        return np.sort(net.modes.eigenvalues, axis=None)[1 : count + 1]
    return lowest_modes(net, count, mixing)[0]


def log_pseudo_determinant(net: Net) -> tuple[float, int]:
    """The log of the product of the positive eigenvalues of S's free block, and their number."""
    if net.modes and net.modes.exact and net.free.all():
        values = net.modes.eigenvalues[net.modes.eigenvalues > 0]
        return float(np.log(values).sum()), values.size
    matrix = net.tension[net.free][:, net.free]
    pulled = matrix.diagonal() > 0
    matrix = matrix[pulled][:, pulled]
    size = matrix.shape[0]
    if size <= 4 * _LARGEST_DENSE:
        values = linalg.eigvalsh(matrix.toarray())
        values = values[values > _NULL * values.max(initial=0)]
        return float(np.log(values).sum()), values.size
    # With N an orthonormal null basis, and P as many rows: pdet S = det S[~P, ~P] / det(N[P])^2.
    null = _null_space(MatrixTension(matrix))
    pinned = linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]] if null.size else []
    rest = np.delete(np.arange(size), pinned)
    pivots = symmetric_lu(matrix[rest][:, rest]).U.diagonal()
    return float(np.log(np.abs(pivots)).sum() - 2 * np.linalg.slogdet(null[pinned])[1]), len(rest)


def _null_space(tension: MatrixTension) -> Floats:
    """Inverse iteration on a block that is widened until it holds more than the null space."""
    matrix, scale = tension.matrix, tension.diagonal.max()
    factor = symmetric_lu(matrix + 10 * _NULL * scale * sparse.eye_array(matrix.shape[0]))
    width = 16
    while True:
        block = np.random.default_rng(0).standard_normal((matrix.shape[0], width))
        for _ in range(4):
            block = np.linalg.qr(factor.solve(block))[0]
        values, rotation = np.linalg.eigh(block.T @ (matrix @ block))
        if values[-2] > _NULL * scale:
            return block @ rotation[:, values <= _NULL * scale]
        width *= 2


def _lowest_by_iteration(net: Net, count: int, root: Floats) -> tuple[Floats, Floats]:
    """LOBPCG, preconditioned by the full grid, for an S that is too dense to factorise."""
    from scipy.sparse.linalg import lobpcg

    modes = net.modes
    assert modes is not None
    spectrum = modes.half_spectrum
    gains = 1 / (spectrum + spectrum[spectrum > 0].min())

    def on_present(apply: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        def restricted(block: Floats) -> Floats:
            full = np.zeros((block.shape[1], net.size))
            full[:, net.mask] = block.T
            return np.array([apply(vector)[net.mask] for vector in full]).T

        return restricted

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of vectors short of a tolerance this strict
        values, vectors = lobpcg(
            on_present(net.operator.apply),
            np.random.default_rng(0).standard_normal((len(root), count)),
            B=sparse.diags_array(np.maximum(root**2, 1e-9)),
            M=on_present(lambda vector: modes.filter(vector, gains)),
            Y=np.ones((len(root), 1)),
            tol=1e-10 * spectrum.max(),
            maxiter=200,
            largest=False,
        )
    return np.maximum(values, 0), vectors
