"""The paper's propositions on spectra, families and evenised stencils."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import factorial2

import elastinet as en
from elastinet import stencils
from tests import reference, strategies

sizes = st.integers(10, 24)
orders = pytest.mark.parametrize("p", range(1, 8))


def ring(stencil, size):
    row = np.zeros(size)
    for (at,), value in stencil.taps.items():
        row[at % size] += value
    return reference.circulant(row)


@given(strategies.stencils(differential=False), sizes)
def test_plane_waves_are_eigenvectors_and_the_spectrum_holds_the_eigenvalues(stencil, size):
    d = ring(stencil, size)
    waves = np.exp(2j * np.pi * np.outer(range(size), range(size)) / size)
    assert_allclose(d @ waves, waves * (d[0] @ waves), atol=1e-9)
    for part in (waves.real, waves.imag):
        assert_allclose(d.T @ d @ part, part * stencil.spectrum(size), atol=1e-9)
    assert np.trace(d.T @ d) == pytest.approx(size * stencil.squared_modulus)


@given(strategies.stencils(ndim=2))
def test_2d_spectrum(stencil):
    net = en.Net.grid((6, 7), stencil, periodic=True, normalise=False, allow_sawtooth=True)
    expected = np.linalg.eigvalsh(net.tension.toarray())
    assert_allclose(np.sort(stencil.spectrum((6, 7)), axis=None), expected, atol=1e-8)


@given(st.integers(1, 2).flatmap(strategies.stencils), st.booleans())
def test_sawtooth_conditions(stencil, spoil):
    if spoil:
        stencil = stencil.compose(
            en.Stencil.from_taps({(0,) * stencil.ndim: 1, (1, 0)[: stencil.ndim]: 1})
        )
    colours = [sum(c for at, c in stencil.taps.items() if sum(at) % 2 == k) for k in (0, 1)]
    assert stencil.is_sawtooth == (colours == [0, 0])
    assert stencil.is_sawtooth == (stencil.spectrum(8)[(4,) * stencil.ndim] == 0)
    assert stencil.is_sawtooth or not spoil


def test_cross_laplacian_frees_the_chequerboard_but_not_gratings():
    assert stencils.gallery()["laplacian-cross"].sawtooth_patterns == ((0, 1),)
    assert stencils.gallery()["laplacian-plus"].sawtooth_patterns == ()


@given(strategies.stencils(), strategies.stencils())
def test_composition(first, second):
    both = first.compose(second)
    assert both == second.compose(first)
    assert both.order == first.order + second.order
    assert both.accuracy >= min(first.accuracy, second.accuracy)
    assert_allclose(ring(both, 16), ring(first, 16) @ ring(second, 16))
    assert first.compose(stencils.central(1)).is_sawtooth


def test_composition_can_be_more_accurate_than_either_part():
    assert stencils.forward(1).compose(stencils.backward(1)).accuracy == 2


@orders
def test_families(p):
    forward, central = stencils.forward(p), stencils.central(p)
    pascal = [(-1) ** (p + m) * math.comb(p, m) for m in range(p + 1)]
    assert forward.taps == {(m,): c for m, c in enumerate(pascal)}
    assert central.taps == {(2 * m - p,): Fraction(c, 2**p) for m, c in enumerate(pascal)}
    assert forward.squared_modulus == 4**p * central.squared_modulus == math.comb(2 * p, p)
    assert (forward.order, forward.accuracy, central.order, central.accuracy) == (p, 1, p, 2)
    angles = np.pi * np.arange(30) / 30
    assert_allclose(forward.spectrum(30), (2 * np.sin(angles)) ** (2 * p), atol=1e-9)
    assert_allclose(central.spectrum(30), np.sin(2 * angles) ** (2 * p), atol=1e-12)
    assert stencils.hybrid(p, 1).is_sawtooth
    assert not forward.is_sawtooth


@given(strategies.stencils())
def test_transformations_that_keep_the_tension(stencil):
    for same in (-stencil, stencil.reversed(), stencil.compose(en.Stencil([0, 0, 1]))):
        assert stencils.same_tension(stencil, same)
    assert not stencils.same_tension(stencil, 2 * stencil)


def test_net_domain_combinations():
    forward, central = stencils.forward(1), stencils.central(1)
    assert 2 * central - forward == stencils.backward(1)
    assert 2 * (forward - central) == en.Stencil([1, -2, 1])
    mixed = stencils.combine([central, en.Stencil([1, -2, 1])], [1, 3], step=0.5)
    assert mixed.taps == {(-1,): 11, (0,): -24, (1,): 13}


@given(strategies.stencils(), strategies.stencils())
def test_power_domain_combination_adds_tensions(first, second):
    both = stencils.combine_power([first, second], [0.25, 0.75], step=2)
    parts = [ring(s, 12) / 2**s.order for s in (first, second)]
    net = en.Net.grid(12, both, periodic=True, normalise=False, allow_sawtooth=True)
    expected = 0.25 * parts[0].T @ parts[0] + 0.75 * parts[1].T @ parts[1]
    assert_allclose(net.tension.toarray(), expected, atol=1e-9)
    assert_allclose(np.sort(both.spectrum(12)), np.linalg.eigvalsh(expected), atol=1e-9)


def test_normalisation_with_a_step():
    stencil = stencils.forward(2)
    assert stencil.mean_power(0.5) == 6 * 16
    assert stencil.normalised(0.5).mean_power(0.5) == pytest.approx(1)


@given(strategies.stencils(), strategies.seeds)
def test_tension_splits_by_frequency(stencil, seed):
    centroids = np.random.default_rng(seed).normal(size=(15, 3))
    total = stencils.tension_by_frequency(stencil, centroids).sum()
    assert total == pytest.approx(np.sum((ring(stencil, 15) @ centroids) ** 2))
    wave = stencils.tension_by_frequency(stencil, np.cos(2 * np.pi * 4 * np.arange(15) / 15))
    assert np.flatnonzero(wave > 1e-9 * wave.max()).tolist() == [4, 11]


@given(strategies.stencils(), sizes)
def test_evenising_keeps_the_tension(stencil, size):
    d, row = ring(stencil, size), stencil.evenised(size)
    assert_allclose(row[1:], row[:0:-1], atol=1e-12)
    assert_allclose(reference.circulant(row) @ reference.circulant(row), d.T @ d, atol=1e-9)
    assert_allclose(stencils.even_row(stencil.spectrum(size)), row, atol=1e-9)
    assert_allclose(stencils.even_row_of_circulant(d.T @ d), row, atol=1e-9)
    assert stencils.same_tension(en.Stencil.from_row(row), stencil, size)


def test_inverse_problem_refuses_what_has_no_solution():
    with pytest.raises(en.InputError, match="even"):
        stencils.even_row([0, 1, 2, 3])
    with pytest.raises(en.InputError, match="negative"):
        stencils.even_row([0, -1, 2, -1])
    with pytest.raises(en.InputError, match="not circulant"):
        stencils.even_row_of_circulant(en.Net.grid(6).tension)


def test_first_order_closed_form():
    angles = 2 * np.pi * np.arange(50) / 50
    expected = 2 / 50 * np.sin(np.pi / 50) / (np.cos(angles) - np.cos(np.pi / 50))
    assert_allclose(stencils.forward(1).evenised(50), expected, atol=1e-12)


@orders
@pytest.mark.parametrize("family", ["forward", "central"])
def test_limit_is_that_of_a_long_ring(p, family):
    row = getattr(stencils, family)(p).evenised(20_000)[:12]
    assert_allclose(stencils.evenised_limit(p, range(12), family), row, atol=1e-7)


@pytest.mark.parametrize("n", range(4))
def test_odd_orders_are_mexican_hats(n):
    p, m = 2 * n + 1, np.arange(12)
    top = (-1) ** (n + 1) * 2 ** (3 * n + 2) * math.factorial(n) * factorial2(p)
    printed = top / np.pi / np.prod([4.0 * m**2 - (2 * k + 1) ** 2 for k in range(n + 1)], axis=0)
    limit = stencils.evenised_limit(p, m)
    assert_allclose(limit, printed)
    assert np.array_equal(np.sign(limit), np.where(m <= n, (-1) ** m, (-1) ** (n + 1)))
    near, far = stencils.evenised_limit(p, [1000, 2000])
    assert near / far == pytest.approx(2 ** (p + 1), rel=1e-3)


def test_even_orders_are_compact():
    assert_allclose(stencils.evenised_limit(8, range(7)), [70, -56, 28, -8, 1, 0, 0])
