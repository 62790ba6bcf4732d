import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet.reports import plot_coefficients, plot_evenised, plot_spectrum, stencil_figure
from tests.drawing import new_axes


def test_coefficients_stand_at_their_offsets():
    ax = plot_coefficients("forward:2", new_axes())
    assert_array_equal(ax.lines[-1].get_xydata(), [[-2, 0], [-1, 0], [0, 1], [1, -2], [2, 1]])


def test_planar_coefficients_are_written_in_their_cells():
    ax = plot_coefficients("0,0,0; 0,-1,1/2; 0,1/2,0", new_axes())
    written = {text.get_position(): text.get_text() for text in ax.texts}
    assert written == {(0, 0): "-1", (1, 0): "1/2", (0, 1): "1/2"}
    assert_array_equal(ax.images[0].get_array(), [[0, 0, 0], [0, -1, 0.5], [0, 0.5, 0]])
    assert list(ax.images[0].get_extent()) == [-1.5, 1.5, 1.5, -1.5]


def test_the_spectrum_is_at_unit_power():
    (line,) = plot_spectrum([0, -3, 3], new_axes(), "first").lines
    frequency, power = line.get_data()
    assert_allclose(power, 2 * np.sin(np.pi * frequency) ** 2, atol=1e-12)
    assert (frequency[0], frequency[-1], line.get_label()) == (0, 0.5, "first")


def test_a_planar_spectrum_has_its_axes_the_right_way_round():
    across_columns = plot_spectrum([[0, -1, 1]], new_axes()).images[0].get_array()
    assert_allclose(across_columns[:, [0, 50, 100]], np.tile([2, 0, 2], (101, 1)), atol=1e-12)


def test_the_evenised_first_difference_is_a_mexican_hat():
    offsets, values = plot_evenised("forward:1", new_axes(), reach=3).lines[-1].get_data()
    assert_array_equal(offsets, range(-3, 4))
    assert_allclose(values, 4 / np.pi / (1 - 4 * offsets**2), atol=1e-3)


@pytest.mark.parametrize(("text", "panels"), [("3C", 3), ("fractional:1.5", 2), ("laplacian-9", 3)])
def test_the_figure_labels_every_axis(text, panels):
    figure = stencil_figure(text)
    assert figure.get_suptitle() == text
    assert len(figure.axes) == panels
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)


def test_what_cannot_be_drawn():
    with pytest.raises(en.InputError, match="plot_evenised"):
        plot_coefficients("fractional:1.5", new_axes())
    with pytest.raises(en.InputError, match="3-D"):
        stencil_figure(np.ones((3, 3, 3)))
