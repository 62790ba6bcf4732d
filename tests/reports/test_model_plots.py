import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet import reports
from tests.drawing import new_axes

POINTS = np.random.default_rng(0).random((200, 2))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(3, 7), (7, 3), (1, 5)])
def test_model_plots_agree_on_which_axis_is_which(shape, periodic):
    model = en.GeneralisedElasticNet(shape, periodic=periodic, embedding="mode").fit(POINTS)
    hits = reports.plot_hits(model, POINTS, new_axes()).images[0].get_array()
    ax = reports.plot_embedding(model, POINTS, ax=new_axes())
    x, y = ax.collections[0].get_offsets().T
    assert_array_equal(np.histogram2d(y, x, [np.arange(n + 1) - 0.5 for n in shape])[0], hits)
    assert ax.yaxis_inverted()
    plane = reports.plot_component(model, "x2", new_axes()).images[0].get_array()
    assert_allclose(plane, model.centroids_[:, 1].reshape(shape))
    assert_allclose(
        reports.plot_u_matrix(model, new_axes()).images[0].get_array(), model.u_matrix()
    )
    links = (
        reports.plot_net(model.net_, model.centroids_, POINTS, new_axes())
        .collections[0]
        .get_segments()
    )
    assert len(links) == sum((n - (not periodic)) * m for n, m in (shape, shape[::-1]) if n > 1)
