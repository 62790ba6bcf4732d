"""The compiled distances of complete rows, against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from elastinet.modelling.densities.mahalanobis import FullComponents


@pytest.mark.parametrize(("dimension", "count"), [(1, 1), (3, 24), (13, 77), (40, 5)])
@pytest.mark.parametrize("far_off", [0, 1e8])
def test_distances_and_determinants(dimension, count, far_off, rng):
    """The patches have fewer means than a pack holds, and more. One may lie far from the rest."""
    sizes = [1, 30, 7, 50, 2]
    patches = np.repeat(np.arange(5), sizes)
    means = rng.normal(size=(90, dimension)) + far_off * (patches == 2)[:, None]
    rows = rng.normal(size=(count, dimension)) + far_off
    factors = rng.normal(size=(5, dimension, 2 * dimension))
    covariances = factors @ factors.transpose(0, 2, 1)
    components = FullComponents.of(means, np.cumsum(sizes) - sizes, np.linalg.cholesky(covariances))

    expected = [
        cdist(means[patches == k], rows, "mahalanobis", VI=np.linalg.inv(covariance)) ** 2
        for k, covariance in enumerate(covariances)
    ]
    assert_allclose(components.squares(rows), np.vstack(expected), rtol=1e-10)
    assert_allclose(components.log_determinants(), np.linalg.slogdet(covariances)[1][patches])
