"""Every entry point takes a stencil in every form."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elastinet as en
from elastinet import stencils
from elastinet.stencils import as_stencil, describe, forward

SECOND = en.Stencil([1, -2, 1])
FORMS = [SECOND, "2A-centred", "1,-2,1", [1, -2, 1], np.array([1.0, -2.0, 1.0], np.float32)]


@pytest.mark.parametrize("form", FORMS, ids=repr)
def test_every_form_gives_the_same_answers(form):
    assert as_stencil(form) == SECOND
    assert stencils.same_tension(form, "forward:2", "12")
    assert stencils.combine([form, "forward:1"], [1, 2]) == en.Stencil([1, -4, 3])
    assert stencils.combine_power([form], [2]).power(0.5) == pytest.approx(32)
    # The power (2 sin(pi f))^4 is 1 at f = 1/6, and its mean is 6.
    assert stencils.cutoff_frequency(form, 1 / 6) == pytest.approx(1 / 6)
    assert_allclose(stencils.tension_by_frequency(form, [1, -1, 1, -1]), [0, 0, 64, 0], atol=1e-12)
    assert describe(form).derivative == "y_uu"


def test_none_is_the_original_elastic_nets_stencil():
    assert as_stencil(None) == en.Stencil([0, -1, 1])


def test_a_curve_to_fit_may_be_text():
    assert stencils.same_tension(stencils.closest_sparse("forward:2", 3), SECOND)


def test_a_shape_may_be_text():
    assert_allclose(SECOND.spectrum("4x6"), SECOND.spectrum((4, 6)))
    assert stencils.gallery()["laplacian-9"].spectrum("5").shape == (5, 5)


@pytest.mark.parametrize(
    "make",
    [forward, stencils.backward, stencils.central, stencils.fractional, "forward:{}".format],
)
def test_too_high_an_order_is_too_large(make):
    with pytest.raises(en.TooLargeError, match="64"):
        as_stencil(make(65))


def test_the_description_of_a_laplacian():
    description = describe("laplacian-plus")
    assert description.to_dict() == {
        "order": 2,
        "accuracy": 2,
        "differential": True,
        "sawtooth": False,
        "squared_modulus": 20,
        "coefficients": [[0, 1, 0], [1, -4, 1], [0, 1, 0]],
        "derivative": "y_uu + y_vv",
        "error_term": "(-1/12 y_uuuu - 1/12 y_vvvv) h^2",
        "error_coefficient": None,
    }
    assert "Approximates     y_uu + y_vv" in str(description).splitlines()


def test_a_power_curve_has_no_taylor_series():
    description = describe("fractional:0.5")
    assert description.coefficients is description.derivative is description.accuracy is None
    assert description.squared_modulus == pytest.approx(4 / np.pi)  # the mean of 2 sin(pi f)


def test_an_analysed_stencil_survives_pickling():
    assert SECOND.accuracy == 2
    assert pickle.loads(pickle.dumps(SECOND)).error_coefficient == Fraction(-1, 12)
