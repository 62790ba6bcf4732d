"""Telling the columns that number or name the rows from those that measure them."""

import re

import numpy as np

from elastinet._base.types import Floats, Ints

_IDENTIFIER = re.compile(
    r"(.*[ _.-])?id|index|idx|row([ _.]?(names?|no|num|number))?|label|class|target"
    r"|unnamed.*|level_\d+|__index_level_\d+__|__null_dask_index__",
    re.IGNORECASE,
)
_CAMEL_CASE_ID = re.compile(r".*[a-z]I[dD]")

# The fewest rows in which each pattern is unlikely to be measurements. A short table may well
# be sorted by a rating from 1 to 4, or list ten doses in equal steps.
_FEWEST_CONSECUTIVE = 5
_FEWEST_SHUFFLED = 10
_FEWEST_EVENLY_SPACED = 20
# Measurements that should show this many ties show none once in e^12, or 160,000, tables.
_TIES_EXPECTED = 12
# Hours, and days of the month, also count up and start again, but in runs no longer than this.
_LONGEST_CYCLE = 31
# More runs than this, all of one length, are an axis of a grid and not files that were joined.
_MOST_EQUAL_RUNS = 4
# A counter may have a few blank cells, as where rows were added by hand.
_LEAST_FILLED_SHARE = 0.9
# Beyond this, float64 no longer holds every whole number.
_LARGEST_EXACT = 2**53


def is_named_like_an_id(name: str) -> bool:
    """Whether a column's name marks it as an id, an index or a label."""
    return bool(_IDENTIFIER.fullmatch(name) or _CAMEL_CASE_ID.fullmatch(name))


def counts_rows(values: Floats) -> bool:
    """Whether a column numbers the rows, even after they were filtered, shuffled or joined."""
    filled = values[~np.isnan(values)]
    if len(filled) < max(_FEWEST_CONSECUTIVE, _LEAST_FILLED_SHARE * len(values)):
        return False
    if (np.abs(filled) > _LARGEST_EXACT).any() or (filled % 1).any():
        return False
    numbers = filled.astype(np.int64)
    gaps = np.diff(np.sort(numbers)).astype(np.int64)
    if (gaps == 0).any():
        return _starts_again(numbers)
    return _runs_in_order(numbers) or _is_too_crowded_for_chance(gaps)


def _runs_in_order(numbers: Ints) -> bool:
    """Whether distinct numbers rise or fall in equal steps, or mostly by one."""
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    if (steps < 0).any():
        return False
    if (steps == 1).all():
        return True
    if (steps == steps[0]).all():
        return len(numbers) >= _FEWEST_EVENLY_SPACED
    return len(numbers) >= _FEWEST_SHUFFLED and bool(np.median(steps) == 1)


def _is_too_crowded_for_chance(gaps: Ints) -> bool:
    """Whether distinct numbers, with these gaps once sorted, would tie if they were measured.

    This is the birthday problem. Where measurements fall at a rate r on each whole number, their
    median gap is log(2) / r, and n of them make about n r / 2 ties.
    """
    count = len(gaps) + 1
    if (gaps == 1).all():
        return count >= _FEWEST_SHUFFLED
    rate = np.log(2) / np.median(gaps)
    return bool(count * rate / 2 >= _TIES_EXPECTED)


def _starts_again(numbers: Ints) -> bool:
    """Whether the numbers count from 0 or 1 in a few long runs, as in files that were joined."""
    starts = np.flatnonzero(np.diff(numbers) != 1) + 1
    if numbers[0] not in (0, 1) or (numbers[starts] != numbers[0]).any():
        return False
    lengths = np.diff([0, *starts, len(numbers)])
    whole_runs = lengths[:-1]  # the last may have been cut short
    is_grid = len(lengths) > _MOST_EQUAL_RUNS and np.ptp(whole_runs) == 0
    return bool(lengths.mean() > _LONGEST_CYCLE and not is_grid)
