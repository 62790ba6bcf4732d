"""The held-out residuals, made ready for estimating covariances: complete and weighted."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from elastinet._base.types import Bools, Floats, Ints
from elastinet.modelling.blocks import in_blocks
from elastinet.modelling.densities.covariances import Covariance, alike_in_gaps, gaps_of
from elastinet.modelling.densities.forms import (
    MOST_FULL_COLUMNS,
    DiagonalForm,
    FactorForm,
    Form,
    FullForm,
)
from elastinet.modelling.densities.patches import Patches
from elastinet.modelling.densities.student import log_tail
from elastinet.modelling.settings import CovarianceKind

#: Rows are weighted as by a Student's t with this freedom, whatever the density's own will be.
ROBUST_FREEDOM = 6.0
# Rounds of reweighting, and how many there are if gaps must be filled too.
_ROUNDS = 2
_ROUNDS_WITH_GAPS = 4
#: While reweighting, correlations are shrunk by this times the columns for each row.
_RIDGE = 0.02
# Rows are doubted only among so many, and only this share of them.
FEWEST_TO_DOUBT = 20
_MOST_DOUBTED_SHARE = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """What n rows say about the density, in the d columns that vary.

    Attributes
    ----------
    nearest : (n,) int array
        Each row's centroid in the net that has not seen it.
    homes : (n,) int array
        Its centroid in the net that has.
    residuals : (n, d) array
        Its offset from the first, with no gaps.
    origins : (n, d) array
        Where that centroid was; the row is the sum of the two.
    weights : (n,) array
        The user's weights, with a mean of one.
    closeness : (n,) array
        The robust weights, which are small for far rows.
    credence : (n,) array
        One, but less for a row so far out that it should not vouch for its centroid.
    """

    nearest: Ints
    homes: Ints
    residuals: Floats
    origins: Floats
    weights: Floats
    closeness: Floats
    credence: Floats

    def select(self, keep: Bools) -> "Evidence":
        """Some of the rows."""
        return Evidence(**{name: values[keep] for name, values in vars(self).items()})

    def form(self, kind: CovarianceKind, floor: Floats) -> Form:
        """The family of covariances of this kind that suits so many columns."""
        if kind in ("spherical", "diagonal"):
            return DiagonalForm(is_spherical=kind == "spherical")
        if len(floor) <= MOST_FULL_COLUMNS:
            return FullForm()
        return FactorForm.of(self.residuals, self.weights * self.closeness, floor)

    def moments(self, form: Form, vectors: Floats, rows_by_patch: list[Ints]) -> Floats:
        """For each patch, the sum of the second moments of its rows' ``vectors``."""
        weights = self.weights * self.closeness
        return np.array([form.moments(vectors[rows], weights[rows]) for rows in rows_by_patch])

    def totals(self, rows_by_patch: list[Ints]) -> Floats:
        """For each patch, the weight in :meth:`moments`."""
        weights = self.weights * self.closeness
        return np.array([weights[rows].sum() for rows in rows_by_patch])


def evidence_of(
    points: Floats,
    weights: Floats,
    nearest: Ints,
    residuals: Floats,
    *,
    homes: Ints,
    centroids: Floats,
    patches: Patches,
    kind: CovarianceKind,
    floor: Floats,
    seed: int,
) -> Evidence:
    """A few rounds of stochastic EM for a Student's t in each patch.

    Each round estimates the covariances, draws the missing cells given the known ones, and weighs
    each row by its distance. Drawing, and not taking expectations, keeps the cells' spread.
    """
    rng = np.random.default_rng(seed)
    missing = np.isnan(residuals)
    count, dimension = residuals.shape
    known = dimension - missing.sum(axis=1)
    filled: Floats = np.where(missing, 0, residuals)
    variances = (filled**2).sum(axis=0) / np.maximum(count - missing.sum(axis=0), 1) + floor
    filled[missing] = rng.standard_normal(missing.sum()) * np.sqrt(variances)[missing.nonzero()[1]]
    evidence = Evidence(
        nearest=nearest,
        homes=homes,
        residuals=filled,
        origins=np.where(missing, centroids[nearest], points - residuals),
        weights=weights / weights.mean(),
        closeness=_closeness(filled**2 @ (1 / variances), dimension),
        credence=np.ones(count),
    )
    rows_by_patch = patches.rows_by_patch(nearest)
    ridge = min(_RIDGE * dimension / count, 1.0)
    squares: Floats = np.zeros(count)
    for _ in range(_ROUNDS_WITH_GAPS if missing.any() else _ROUNDS):
        form = evidence.form(kind, floor)
        sums = evidence.moments(form, filled, rows_by_patch)
        moments = patches.shrunk_means(sums, evidence.totals(rows_by_patch), prior=dimension + 2)
        covariances = form.covariances(moments, ridge, floor)
        for rows, covariance in zip(rows_by_patch, covariances, strict=True):
            for group in alike_in_gaps(missing[rows]):
                own = rows[group]
                noise: Floats = np.zeros((len(own), dimension))
                if missing[own[0]].any():
                    noise = covariance.draw(len(own), rng)
                block = partial(_redrawn, covariance, filled[own], missing[own], noise)
                width = covariance.width(int(missing[own[0]].sum()), 1)
                results = in_blocks(block, np.arange(len(own)), width)
                squares[own] = results[:, 0]
                filled[own] = results[:, 1:]
        evidence = replace(evidence, closeness=_closeness(squares, known))

    if kind == "spherical":  # a Gaussian weighs all rows alike
        evidence = replace(evidence, closeness=np.ones(count))
    return replace(evidence, credence=_credence(-log_tail(squares, known, ROBUST_FREEDOM)))


def _credence(surprises: Floats) -> Floats:
    """How many of the n rows would be expected to lie as far out as each, up to one.

    The tail is extended from the rows' own middle and ninth decile as an exponential, so rows are
    judged by their fellows, however heavy the table's tails are.
    """
    count = len(surprises)
    middle, decile = np.quantile(surprises, [0.5, 0.9])
    if count < FEWEST_TO_DOUBT or decile <= middle:
        return np.ones(count)
    # From a half of the rows to a tenth of them is a factor of five.
    log_expected = math.log(count / 10) - math.log(5) * (surprises - decile) / (decile - middle)
    credence = np.exp(np.minimum(log_expected, 0))
    most_doubted = math.ceil(_MOST_DOUBTED_SHARE * count)
    credence[np.argsort(credence)[most_doubted:]] = 1
    return credence


def _closeness(squares: Floats, dimension: int | Ints) -> Floats:
    """The weights of EM for a Student's t, scaled to a mean of one."""
    weights = (ROBUST_FREEDOM + dimension) / (ROBUST_FREEDOM + squares)
    return weights / weights.mean()


def _redrawn(
    covariance: Covariance, residuals: Floats, missing: Bools, noise: Floats, rows: Ints
) -> Floats:
    """For some ``rows``: the squared distance of the known cells, then the row with new gaps.

    A free draw, corrected by the regression on its known cells, is a conditional draw.
    """
    residuals = residuals[rows]
    gaps = gaps_of(missing[rows])
    origin = np.zeros((1, residuals.shape[1]))
    squares = np.maximum(covariance.squares(residuals, gaps, origin)[0][0], 0)
    if gaps.size:
        known = residuals.shape[1] - gaps.shape[1]
        spread = np.sqrt((ROBUST_FREEDOM + squares) / (ROBUST_FREEDOM + known))
        free = noise[rows] * spread[:, None]
        drawn = np.take_along_axis(free, gaps, axis=1) + covariance.expected(residuals - free, gaps)
        np.put_along_axis(residuals, gaps, drawn, axis=1)
    return np.column_stack([squares, residuals])
