import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import binom, eval_hermitenorm

import elastinet as en
from elastinet import stencils


def test_fractional_orders_interpolate_the_forward_family():
    assert stencils.same_tension(stencils.fractional(2), stencils.forward(2))
    assert stencils.same_tension(
        stencils.fractional(2, ndim=2), stencils.gallery()["laplacian-plus"]
    )
    assert stencils.fractional(1.5).squared_modulus == pytest.approx(binom(3, 1.5))
    with pytest.raises(en.InputError, match="fractional"):
        stencils.forward(1.5)


def test_design_from_a_curve_or_from_samples():
    expected = np.abs(np.fft.fftfreq(10))
    assert_allclose(stencils.from_power(lambda f: f).spectrum(10), expected)
    assert_allclose(stencils.from_power([0, 0.5]).spectrum(10), expected)
    with pytest.raises(en.InputError, match="negative"):
        stencils.from_power(lambda f: f - 0.1)


def test_closest_sparse_recovers_a_sparse_stencil():
    found = stencils.closest_sparse(stencils.gallery()["2C"], 4)
    assert_allclose(found.spectrum(32), stencils.gallery()["2C"].spectrum(32), atol=1e-6)


def test_closest_sparse_meets_the_linear_least_squares_bound():
    target, frequencies = stencils.fractional(1.5), np.fft.fftfreq(512)
    errors = []
    for length in (2, 3, 5):
        found = stencils.closest_sparse(target, length)
        assert found.is_differential
        assert len(found.taps) == length
        errors.append(np.mean((found.spectrum(512) - target.spectrum(512)) ** 2))
        cosines = 1 - np.cos(2 * np.pi * np.outer(frequencies, range(1, length)))
        bound = np.linalg.lstsq(cosines, target.spectrum(512))[1][0] / 512
        assert errors[-1] == pytest.approx(bound, rel=1e-3)
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("p", [1, 2, 3, 4])
def test_gaussian_derivative_is_hermite_times_gaussian(p):
    stencil = stencils.gaussian_derivative(p, 3)
    u = (np.arange(len(stencil.coefficients)) - len(stencil.coefficients) // 2) / 3
    expected = eval_hermitenorm(p, u) * np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) / 3 ** (p + 1)
    assert_allclose(stencil.coefficients, expected, atol=2e-3 * np.abs(expected).max())
    assert stencil.is_sawtooth
    assert stencils.gaussian_derivative(p, 0.5).derivative == {(p,): pytest.approx(1)}


def test_cutoff_drifts_up_with_order_and_power():
    for p in (1, 2, 3, 4):
        expected = np.arcsin((np.array([0.01, 0.1]) * binom(2 * p, p)) ** (0.5 / p) / 2) / np.pi
        assert_allclose(stencils.cutoff_frequency(stencils.forward(p), [0.01, 0.1]), expected)
    assert stencils.cutoff_frequency(stencils.forward(1), 5) == 0.5


def test_similar_maps_cost_the_same_tension():
    wave = np.cos(2 * np.pi * np.arange(60) / 30)
    tensions = [
        beta * wave @ en.Net.grid(60, stencils.forward(p), periodic=True).tension @ wave
        for p, beta in enumerate(stencils.similar_beta(10, 1, [1, 2, 3], wavelength=30), 1)
    ]
    assert_allclose(tensions, tensions[0])
