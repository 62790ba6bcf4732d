"""The linear theory of how a map begins: when, and with what spacing of columns.

Before a map has formed, every centroid has the same preference, but for weak waves across the
sheet. One update multiplies each wave by its own growth factor,

    (v / sigma^2) (1 - rho^2) / (1 + sigma beta nu M / n).

Here v is the variance of the stimuli along one coordinate of the feature, n their total weight, M
the number of centroids, and nu the tension's eigenvalue for the wave. rho is the share of the wave
that survives a blur by the receptive fields. A map forms once some factor passes one.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from elastinet._base.bisection import bisect_geometrically
from elastinet._base.types import Bools, Floats
from elastinet.cortex.experiments.sheet import (
    cortex_outline,
    cortex_periodic,
    cortex_shape,
    cortex_stencil,
    resampled,
)
from elastinet.cortex.experiments.stimuli import Stimuli, column_betas
from elastinet.nets.differences import passes_of

if TYPE_CHECKING:
    from elastinet.cortex.experiments.experiment import Experiment

# Steps to half of a centroid's neighbours, in rows and columns. The other half are their opposites.
_NEIGHBOURS = {
    "hexagonal": [(0, 1), (1, 0.5), (1, -0.5)],
    "eight-neighbour": [(0, 1), (1, 0), (1, 1), (1, -1)],
}
_HEXAGONAL_ROW_PITCH = math.sqrt(0.75)

# The search for the first wave covers every direction and length coarsely, and then closes in.
_DIRECTIONS = 24
_LENGTHS = 64
_ZOOMS = 4
_ZOOM_POINTS = 9
_LONGEST_WAVE = 20  # in lengths of the sheet
# The threshold lies between sqrt(v) and this share of it, or the wave is taken never to grow.
_LOWEST_THRESHOLD = 1e-4
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class Onset:
    """The first wave to grow: its ``threshold`` of sigma, and its cycles per centroid by axis."""

    threshold: float
    frequency: Floats
    spacing: float


@dataclass(frozen=True, eq=False)
class Waves:
    """Weak waves of one feature. A frequency is an array of cycles per centroid for each axis."""

    experiment: "Experiment"
    variance: float
    beta: float
    #: M / n
    centroids_per_stimulus: float
    #: The distance in the visual field from one centroid to the next, along each axis.
    pitches: tuple[float, ...]
    #: The circumference of each wrapped axis of the field, and None for an open one.
    periods: tuple[float | None, ...]

    @classmethod
    def of(cls, experiment: "Experiment", feature: str, sigma: float | None = None) -> "Waves":
        """The waves of a feature, under the rearing that is in force at ``sigma``.

        By default that is at the feature's standard deviation, just before its map can form.
        """
        stimuli = Stimuli(experiment)
        space = stimuli.space
        columns = space.columns[feature]
        values = np.asarray(stimuli.points)[:, columns]
        weights = stimuli.weights(values.std(axis=0).max() if sigma is None else sigma)
        covariance = np.atleast_2d(np.cov(values.T, aweights=weights, bias=True))
        variance = np.linalg.eigvalsh(covariance)[-1]
        (axis,) = (axis for axis in space.features if axis.name == feature)
        if experiment.stimuli == "random" and axis.kind == "linear" and axis.count > 2:
            # Random values fill the range, and vary less than a grid that includes its ends.
            variance *= (axis.count - 1) / (axis.count + 1)

        shape = cortex_shape(experiment)
        pitches = []
        for along, length, wraps in zip(
            space.field, shape, cortex_periodic(experiment), strict=True
        ):
            crossings = 2 if wraps and along.kind == "linear" else 1  # out and back
            pitches.append(crossings * along.length / length)
        periods = [along.length if along.kind == "circular" else None for along in space.field]
        beta = column_betas(experiment)[columns.start]
        density = _centroids(experiment) / weights.sum()
        return cls(experiment, float(variance), beta, density, tuple(pitches), tuple(periods))

    def growth(self, frequency: Floats, sigma: Floats | float) -> Floats:
        """The factor by which one update multiplies each wave."""
        return self._growth(frequency, sigma, self._tension(frequency))

    def wavenumber(self, frequency: Floats) -> Floats:
        """The wave's radians per unit of the visual field."""
        squares = [(f / pitch) ** 2 for f, pitch in zip(frequency, self.pitches, strict=True)]
        return 2 * np.pi * np.sqrt(np.sum(squares, axis=0))

    def onset(self) -> Onset | None:
        """The wave with the highest threshold; None if the tension lets no wave grow."""
        ndim = len(self.pitches)
        longest = _LONGEST_WAVE * max(cortex_shape(self.experiment))
        shortest = 2 / math.sqrt(ndim)  # the sawtooth, or in 2-D the chequerboard
        log_spacings: Floats = np.linspace(math.log(shortest), math.log(longest), _LENGTHS)
        directions: Floats = np.zeros(1)
        if ndim == 2:
            directions = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)

        for _ in range(1 + _ZOOMS):
            frequency = self._polar(np.exp(log_spacings), directions)
            thresholds = self._thresholds(frequency)
            row, column = np.unravel_index(np.argmax(thresholds), thresholds.shape)
            if thresholds[row, column] == 0:
                return None
            spacing = math.exp(log_spacings[row])
            best = Onset(float(thresholds[row, column]), frequency[:, row, column], spacing)
            log_spacings = _around(log_spacings, int(row))
            directions = _around(directions, int(column))
        return best

    def _polar(self, spacings: Floats, directions: Floats) -> Floats:
        """The frequency of a wave of each spacing (rows) in each direction (columns)."""
        unit = np.array([np.cos(directions), np.sin(directions)])[: len(self.pitches)]
        if self.experiment.sheet == "hexagonal":
            unit[0] *= _HEXAGONAL_ROW_PITCH
        return unit[:, None, :] / spacings[:, None]

    def _thresholds(self, frequency: Floats) -> Floats:
        """The sigma below which each wave grows, or zero.

        The factor falls as sigma rises, so every wave is bisected at once.
        """
        tension = self._tension(frequency)
        high = np.full(tension.shape, math.sqrt(self.variance))
        low = high * _LOWEST_THRESHOLD
        if self.variance == 0:
            return low
        fits_the_sheet = np.abs(frequency).max(axis=0) <= 0.5

        def grows(sigma: Floats) -> Bools:
            return self._growth(frequency, sigma, tension) > 1

        thresholds, _ = bisect_geometrically(grows, low, high, _BISECTIONS)
        return np.where(fits_the_sheet & grows(low), thresholds, 0)

    def _growth(self, frequency: Floats, sigma: Floats | float, tension: Floats) -> Floats:
        surviving = np.ones(tension.shape)
        for along, pitch, period in zip(frequency, self.pitches, self.periods, strict=True):
            surviving = surviving * _surviving_share(np.abs(along) / pitch, sigma, period)
        drive = self.variance / sigma**2 * (1 - surviving**2)
        return drive / (1 + sigma * self.beta * tension * self.centroids_per_stimulus)

    def _tension(self, frequency: Floats) -> Floats:
        experiment = self.experiment
        if experiment.sheet == "square":
            tension = _stencil_tension(experiment, frequency)
        else:
            tension = _graph_tension(experiment, frequency)
        if experiment.tension_gradient is None:
            return tension
        # The geometric mean of the gradient's factors stands for the whole sheet.
        strengths = experiment.tension_gradient.strength(experiment.shape)
        return tension * np.exp(np.log(strengths).mean())


def _centroids(experiment: "Experiment") -> int:
    present = cortex_outline(experiment)
    if experiment.lesion is not None:
        present &= ~resampled(experiment.lesion, present.shape, "lesion")
    return int(present.sum())


def _around(grid: Floats, index: int) -> Floats:
    """A finer grid that spans the neighbours of ``grid[index]``."""
    if len(grid) == 1:
        return grid
    return grid[index] + (grid[1] - grid[0]) * np.linspace(-1, 1, _ZOOM_POINTS)


def _surviving_share(cycles: Floats, sigma: Floats | float, period: float | None) -> Floats:
    """What a receptive field leaves of a wave with this many cycles per unit of the field.

    On an open axis a receptive field is a Gaussian. On a wrapped one it is a von Mises function,
    whose Fourier coefficients are Bessel functions.
    """
    gaussian = np.exp(-2 * (np.pi * cycles * sigma) ** 2)
    if period is None:
        return gaussian
    from scipy.special import ive

    concentration = (period / (2 * np.pi * sigma)) ** 2
    share = ive(cycles * period, concentration) / ive(0, concentration)
    # SciPy gives up on a huge concentration, where the two are the same.
    return np.where(np.isnan(share), gaussian, share)


def _stencil_tension(experiment: "Experiment", frequency: Floats) -> Floats:
    tension = np.zeros(frequency.shape[1:])
    total_power = 0.0
    for stencil, axes in passes_of(cortex_stencil(experiment), cortex_shape(experiment)):
        tension += stencil.power(*frequency[list(axes)])
        total_power += float(stencil.squared_modulus)
    return tension / total_power if experiment.normalise else tension


def _graph_tension(experiment: "Experiment", frequency: Floats) -> Floats:
    steps = np.array(_NEIGHBOURS[experiment.sheet])
    order = int(experiment.order)

    def eigenvalue(frequency: Floats) -> Floats:
        phases = np.pi * np.tensordot(steps, frequency, axes=1)
        return (4 * np.sin(phases) ** 2).sum(axis=0) ** order

    if not experiment.normalise:
        return eigenvalue(frequency)
    # A normalised sheet has a mean eigenvalue of one. This grid gives that mean exactly: it is
    # finer than the polynomial's degree, and two cycles are a period even of the half steps.
    samples = np.arange(4 * order + 2) / (2 * order + 1)
    return eigenvalue(frequency) / eigenvalue(np.array(np.meshgrid(samples, samples))).mean()
