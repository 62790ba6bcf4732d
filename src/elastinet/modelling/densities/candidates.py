"""The densities that one set of rows supports, under any choice of how much to trust them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elastinet._base.types import Floats, Ints
from elastinet.modelling.densities.evidence import ROBUST_FREEDOM, Evidence
from elastinet.modelling.densities.forms import Form
from elastinet.modelling.densities.patches import Patches
from elastinet.modelling.densities.student import StudentMixture
from elastinet.modelling.links import Links
from elastinet.modelling.settings import CovarianceKind

# The mixing proportions are the rows at each centroid, blurred over about one link. A link closes
# to the blur as it grows past so many times the typical residual, for it then spans a gap.
_BLUR_PASSES = 3
_OPEN_RESIDUALS = 3.0
#: Each centroid is given this share of the mean proportion, so that none is impossible.
_LEAST_MIXING = 1e-6
#: Every local covariance has this share of the shared one. Where a column is constant over several
#: patches, their tiny variances would otherwise differ by chance, and decide which explains a row.
_LEAST_SHARED = 0.015
#: The share of a row that counts at its centroid in the whole net, and not in its fold's.
_SHARE_AT_HOME = 0.25
_FEWEST_OUTLINED_ROWS = 4


@dataclass(frozen=True)
class Choices:
    """What is chosen by the score of held-out rows.

    Attributes
    ----------
    prior : float
        A patch's covariance leans on its surroundings by this many rows for each column. At
        infinity there is one covariance for all.
    ridge : float
        Correlations are shrunk by this times the columns for each row.
    pull : float
        Each mean is drawn this share of the way to its patch's, and the covariance grows to match.
        That pays where the centroids are noisy beside the differences among them.
    blend : float
        This share of the square of a link is added to the covariance. Residuals from the nearest
        centroid stop half way to the next, and alone they would give a lumpy density.
    freedom, inflation : float
        The t's degrees of freedom, and a factor on all the covariances.
    """

    prior: float = 1.0
    ridge: float = 0.03
    pull: float = 0.0
    blend: float = 0.15
    freedom: float = ROBUST_FREEDOM
    inflation: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates:
    """Sums for each patch, from which a density is quickly made.

    The three kinds of moments are of the rows about their centroids, of the rows about their
    patch's mean, and of the links. ``totals`` is the weight in each.
    """

    form: Form
    patches: Patches
    centroids: Floats
    patch_means: Floats
    about_centroids: Floats
    about_patches: Floats
    of_links: Floats
    totals: Floats
    mixing: Floats
    floor: Floats

    @classmethod
    def of(
        cls,
        evidence: Evidence,
        centroids: Floats,
        *,
        links: Links,
        patches: Patches,
        kind: CovarianceKind,
        floor: Floats,
    ) -> "Candidates":
        """Sum over the rows of ``evidence``, for a net whose masked ``centroids`` are zero."""
        form = evidence.form(kind, floor)
        rows_by_patch = patches.rows_by_patch(evidence.nearest)
        totals = evidence.totals(rows_by_patch)
        points = evidence.origins + evidence.residuals
        patch_means = _patch_means(evidence, points, centroids, patches)
        offsets = points - patch_means[patches.numbers[evidence.nearest]]
        openness = _openness(evidence, rows_by_patch, centroids, links, patches)
        return cls(
            form=form,
            patches=patches,
            centroids=centroids,
            patch_means=patch_means,
            about_centroids=evidence.moments(form, evidence.residuals, rows_by_patch),
            about_patches=evidence.moments(form, offsets, rows_by_patch),
            of_links=_link_moments(evidence, form, centroids, links, patches, openness),
            totals=totals,
            mixing=_mixing(evidence, links, openness),
            floor=floor,
        )

    def density(self, choices: Choices) -> StudentMixture:
        """The density under these choices, in standardised units."""
        dimension = len(self.floor)
        kept = 1 - choices.pull
        sums = kept**2 * (self.about_centroids + choices.blend * self.of_links)
        sums += (1 - kept**2) * self.about_patches
        moments = sums.sum(axis=0, keepdims=True) / self.totals.sum()
        if math.isinf(choices.prior):
            numbers = np.zeros_like(self.patches.numbers)
        else:
            local = self.patches.shrunk_means(sums, self.totals, choices.prior * dimension)
            moments = local + _LEAST_SHARED * (moments - local)
            numbers = self.patches.numbers
        ridge = min(choices.ridge * dimension / self.totals.sum(), 1.0)
        towards = self.patch_means[self.patches.numbers] - self.centroids
        return StudentMixture(
            means=self.centroids + choices.pull * towards,
            mixing=self.mixing,
            patches=numbers,
            covariances=self.form.covariances(choices.inflation * moments, ridge, self.floor),
            freedom=choices.freedom,
            scale=np.ones(dimension),
        )

    def outline(self, choices: Choices) -> StudentMixture:
        """A coarse density with one component for each patch that has more than a few rows."""
        fine = self.density(replace(choices, pull=1.0))
        count = self.patches.count
        is_kept = self.totals >= min(_FEWEST_OUTLINED_ROWS, self.totals.max())
        numbers = np.arange(count) if len(fine.covariances) > 1 else np.zeros(count, dtype=np.int64)
        mixing = is_kept / is_kept.sum()
        return replace(fine, means=self.patch_means, mixing=mixing, patches=numbers)


def _patch_means(evidence: Evidence, points: Floats, centroids: Floats, patches: Patches) -> Floats:
    """The mean of each patch's rows. Its centroids count as one more, in case it has none."""
    numbers = np.arange(patches.count)[:, None]
    members = patches.numbers == numbers
    members = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
    rows = (patches.numbers[evidence.nearest] == numbers) * (evidence.weights * evidence.closeness)
    return (rows @ points + members @ centroids) / (rows.sum(axis=1, keepdims=True) + 1)


def _openness(
    evidence: Evidence, rows_by_patch: list[Ints], centroids: Floats, links: Links, patches: Patches
) -> Floats:
    """For each link, near one if rows lie along it, and near zero if it spans a gap."""
    squares = np.einsum("nd,nd->n", evidence.residuals, evidence.residuals)
    squares *= evidence.weights * evidence.closeness
    sums = np.array([[squares[rows].sum()] for rows in rows_by_patch])
    typical = patches.shrunk_means(sums, evidence.totals(rows_by_patch), prior=1)[:, 0]
    reach = _OPEN_RESIDUALS**2 * typical[patches.numbers[links.pairs]].min(axis=1)
    lengths = links.squared_lengths(centroids)
    # The length in the denominator's second term only keeps the ratio finite.
    return np.exp(-lengths / (2 * reach + 1e-3 * lengths + np.finfo(float).tiny))


def _link_moments(
    evidence: Evidence,
    form: Form,
    centroids: Floats,
    links: Links,
    patches: Patches,
    openness: Floats,
) -> Floats:
    """For each patch, the sum over its rows of the moments of the links at the row's centroid.

    An axis has two links at a centroid, so each counts for a half.
    """
    mass = np.bincount(evidence.nearest, evidence.weights * evidence.closeness, len(centroids))
    ends = links.pairs.ravel()
    weights = mass[ends] * np.repeat(openness, 2) / 2
    vectors = links.differences @ centroids
    return np.array(
        [form.moments(vectors[own // 2], weights[own]) for own in patches.rows_by_patch(ends)]
    )


def _mixing(evidence: Evidence, links: Links, openness: Floats) -> Floats:
    mask = links.net.mask
    weights = evidence.weights * evidence.credence
    held_out = np.bincount(evidence.nearest, weights, len(mask))
    at_home = np.bincount(evidence.homes, weights, len(mask)).astype(float)
    counts = links.blurred(held_out + _SHARE_AT_HOME * (at_home - held_out), _BLUR_PASSES, openness)
    counts = (counts + _LEAST_MIXING * counts[mask].mean()) * mask
    return counts / counts.sum()
