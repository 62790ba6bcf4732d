import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import elastinet as en
from elastinet import stencils
from tests import strategies

# key: divisor, coefficients, accuracy, error coefficient. The paper's table, with 4B corrected.
TABLE = {
    "1A": (1, [0, -1, 1], 1, "-1/2"),
    "1A-backward": (1, [-1, 1, 0], 1, "1/2"),
    "1B": (2, [-1, 0, 1], 2, "-1/6"),
    "1C": (2, [0, 0, -3, 4, -1], 2, "1/3"),
    "1D": (12, [0, 0, 0, 0, -25, 48, -36, 16, -3], 4, "1/5"),
    "1E": (12, [0, 0, -3, -10, 18, -6, 1], 4, "-1/20"),
    "1F": (12, [1, -8, 0, 8, -1], 4, "1/30"),
    "1G": (60, [0, 0, 2, -24, -35, 80, -30, 8, -1], 6, "1/105"),
    "1H": (60, [-1, 9, -45, 0, 45, -9, 1], 6, "-1/140"),
    "2A": (1, [0, 0, 1, -2, 1], 1, "-1"),
    "2A-centred": (1, [1, -2, 1], 2, "-1/12"),
    "2B": (4, [1, 0, -2, 0, 1], 2, "-1/3"),
    "2C": (1, [0, 0, 0, 2, -5, 4, -1], 2, "11/12"),
    "2D": (12, [0, 0, 0, 0, 35, -104, 114, -56, 11], 3, "-5/6"),
    "2E": (12, [0, 0, 11, -20, 6, 4, -1], 3, "1/12"),
    "2F": (12, [-1, 16, -30, 16, -1], 4, "1/90"),
    "2G": (180, [0, 0, -13, 228, -420, 200, 15, -12, 2], 5, "-1/90"),
    "2H": (180, [2, -27, 270, -490, 270, -27, 2], 6, "-1/560"),
    "3A": (1, [0, 0, 0, -1, 3, -3, 1], 1, "-3/2"),
    "3B": (8, [-1, 0, 3, 0, -3, 0, 1], 2, "-1/2"),
    "3C": (2, [-1, 2, 0, -2, 1], 2, "-1/4"),
    "3D": (2, [0, 0, -3, 10, -12, 6, -1], 2, "1/4"),
    "3E": (8, [0, 0, -1, -8, 35, -48, 29, -8, 1], 4, "-1/15"),
    "3F": (8, [1, -8, 13, 0, -13, 8, -1], 4, "7/120"),
    "4A": (1, [0, 0, 0, 0, 1, -4, 6, -4, 1], 1, "-2"),
    "4A-centred": (1, [1, -4, 6, -4, 1], 2, "-1/6"),
    "4B": (16, [1, 0, -4, 0, 6, 0, -4, 0, 1], 2, "-2/3"),
    "4C": (6, [-1, 12, -39, 56, -39, 12, -1], 4, "7/240"),
}
# key: divisor, the lower right quadrant, order, accuracy
PLANAR = {
    "laplacian-plus": (1, [[-4, 1], [1, 0]], 2, 2),
    "laplacian-cross": (2, [[-4, 0], [0, 1]], 2, 2),
    "laplacian-9": (6, [[-20, 4], [4, 1]], 2, 2),
    "laplacian-a": (12, [[-60, 16, -1], [16, 0, 0], [-1, 0, 0]], 2, 4),
    "biharmonic-a": (1, [[20, -8, 1], [-8, 2, 0], [1, 0, 0]], 4, 2),
    "biharmonic-b": (
        6,
        [[184, -77, 14, -1], [-77, 20, -1, 0], [14, -1, 0, 0], [-1, 0, 0, 0]],
        4,
        4,
    ),
}


def test_gallery_has_every_row():
    assert set(stencils.gallery()) == {*TABLE, *PLANAR}


@pytest.mark.parametrize("key", TABLE)
def test_1d_table(key):
    divisor, coefficients, accuracy, error = TABLE[key]
    stencil = stencils.gallery()[key]
    assert stencil == en.Stencil(np.array(coefficients) / divisor)
    assert (stencil.order, stencil.accuracy) == (int(key[0]), accuracy)
    assert stencil.error_coefficient == Fraction(error)


@pytest.mark.parametrize("key", PLANAR)
def test_2d_table(key):
    divisor, quadrant, order, accuracy = PLANAR[key]
    stencil = stencils.gallery()[key]
    whole = np.pad(quadrant, (len(quadrant) - 1, 0), mode="reflect")
    assert stencil == en.Stencil(whole) / divisor
    assert (stencil.order, stencil.accuracy) == (order, accuracy)
    laplacian, biharmonic = {(2, 0): 1, (0, 2): 1}, {(4, 0): 1, (2, 2): 2, (0, 4): 1}
    assert stencil.derivative == (laplacian if order == 2 else biharmonic)


@given(strategies.stencils())
def test_error_term_predicts_the_error_on_an_exponential(stencil):
    h = 0.01
    scale = float(stencil.derivative[(stencil.order,)])
    value = sum(float(c) * np.expm1(at * h) for (at,), c in stencil.taps.items())
    error = 1 - value / (scale * h**stencil.order)
    assert error == pytest.approx(float(stencil.error_coefficient) * h**stencil.accuracy, rel=0.2)


@given(st.sets(st.integers(-6, 6), min_size=2, max_size=7), st.integers(1, 6))
def test_stencil_for_a_derivative(offsets, order):
    if order >= len(offsets):
        with pytest.raises(en.InputError, match="Add more"):
            stencils.for_derivative(order, offsets)
        return
    stencil = stencils.for_derivative(order, offsets)
    assert stencil.derivative == {(order,): 1}
    assert stencil.accuracy >= len(offsets) - order
    assert {at for (at,) in stencil.taps} <= offsets


def test_mixed_partial():
    corners = [(i, j) for i in (-1, 1) for j in (-1, 1)]
    expected = en.Stencil([[1, 0, -1], [0, 0, 0], [-1, 0, 1]]) / 4
    assert stencils.for_derivative((1, 1), corners) == expected


def test_integral_and_irrational_stencils():
    simpson = en.Stencil([1, 4, 1]) / 3
    assert (simpson.order, simpson.is_differential) == (0, False)
    assert en.Stencil([1]).accuracy is None
    irrational = en.Stencil(np.pi * np.array([1, -2, 1]))
    assert (irrational.is_exact, irrational.order, irrational.accuracy) == (False, 2, 2)
    assert en.Stencil(1e-20 * np.array([1, -2, 1])).order == 2


@pytest.mark.parametrize(
    ("coefficients", "words"),
    [
        ([1, -1], "odd length"),
        ([0, 0, 0], "zero"),
        ([], "list of coefficients"),
        ([1, np.nan, 1], "finite"),
        ([[1, 2, 3], [1]], "equal length"),
        (["a", "b", "c"], "real numbers"),
    ],
)
def test_bad_coefficients(coefficients, words):
    with pytest.raises(en.InputError, match=words):
        en.Stencil(coefficients)


@pytest.mark.parametrize(
    "text",
    ["-1/2,0,1/2", " [ -0.5  0 .5 ] ", "(−1/2, 0, 1/2)", "1/2 (-1, 0, 1)", "1b", "Central 1"],
)
def test_spellings_of_one_stencil(text):
    assert stencils.parse(text) == stencils.central(1)


@pytest.mark.parametrize("text", ["0,1,0;1,-4,1;0,1,0", "[[0,1,0],[1,-4,1],[0,1,0]]"])
def test_rows(text):
    assert stencils.parse(text) == stencils.gallery()["laplacian-plus"]


@pytest.mark.parametrize(
    "text", ["", "forward", "forward:-1", "9Z", "1,x,1", "1/0,0,1", "1,2;3", "central:1.5", "1e999"]
)
def test_unreadable_text_says_what_to_type(text):
    with pytest.raises(en.InputError, match=re.escape("Type ")):
        stencils.parse(text)


def test_single_precision_coefficients_are_recognised():
    assert (
        en.Stencil(np.float32([-1, 16, -30, 16, -1]) / np.float32(12)) == stencils.gallery()["2F"]
    )
