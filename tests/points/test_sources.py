"""Points in every local form: nothing is dropped, and nothing is guessed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import elastinet as en
from elastinet.points.kinds import as_source
from elastinet.points.survey import fingerprint, survey

POINTS = np.arange(12.0).reshape(6, 2)


def test_the_fingerprint_is_the_one_in_released_checkpoints():
    assert fingerprint(as_source(POINTS).weighted(np.arange(6))) == "(6, 2):a156d16dcae00000"


@pytest.mark.parametrize(
    "form", [np.ma.array, list, lambda rows: en.Chunked(lambda: [rows], (6, 2))]
)
def test_masked_values_are_missing(form):
    masked = np.ma.masked_greater(POINTS, 8)
    assert_allclose(survey(as_source(form(masked)), missing=True).mean, [4, 4])


def test_a_product_set_is_indexed_as_its_array_is():
    product = en.ProductSet([[0, 1], [[2, 3], [4, 5], [6, 7]]])
    for index in (-1, 2, slice(None, None, -2), np.array([5, -6]), np.arange(6) > 3):
        assert_array_equal(product[index], np.asarray(product)[index])
    assert len(list(product)) == 6


def test_chunks_may_be_lists_or_frames_and_their_shape_a_list():
    chunks = [POINTS[:2].tolist(), POINTS[2:2], pd.DataFrame(POINTS[2:], dtype="Float64")]
    source = as_source(en.Chunked(lambda: chunks, [6, 2])).weighted([1, 0, 0, 0, 0, 3])
    assert_allclose(survey(source).mean, [7.5, 8.5])


def test_a_reader_that_shuffles_cannot_take_weights(rng):
    source = as_source(en.Chunked(lambda: [rng.permutation(POINTS)], (6, 2)))
    assert_allclose(survey(source).mean, [5, 6])
    with pytest.raises(en.InputError, match="same order"):
        survey(source.weighted(np.arange(6)))


def swapped_columns():
    frame = pd.DataFrame(POINTS, columns=["a", "b"])
    return [frame, frame[["b", "a"]]]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: as_source(en.Chunked(swapped_columns, (12, 2))), "one order"),
        (lambda: as_source(en.Chunked(iter([POINTS]), (6, 2))), "must be a function"),
        (lambda: as_source(en.Chunked(list, (6, 2), ("a",))), "1 names for 2"),
        (lambda: as_source(sparse.csr_array(POINTS)), "toarray"),
        (lambda: as_source(np.ma.array(POINTS + 1j)), "real numbers"),
        (lambda: as_source(POINTS * 1e-180), "Rescale the data"),
        (lambda: as_source(POINTS).weighted([1e308] * 6), "Rescale the weights"),
    ],
)
def test_what_would_go_wrong_silently_is_refused(make, words):
    with pytest.raises(en.InputError, match=words):
        _ = survey(make()).scale
