"""Fitting a density: the rule for beta, and a schedule in which sigma is learned."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from elastinet._base.threads import serial_blas
from elastinet._base.types import FilePath, Floats
from elastinet.annealing.critical import bifurcation_of
from elastinet.annealing.defaults import unit_beta
from elastinet.annealing.history import History
from elastinet.annealing.loop import JITTER, Annealer
from elastinet.annealing.problem import Problem
from elastinet.annealing.schedules import Stage
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.summing import fitness_sums
from elastinet.modelling.density import Density
from elastinet.modelling.latent import Latent
from elastinet.points.sources import LocalSource, Source

# In units of `unit_beta`, beta is the larger of a fixed share, which keeps a net in order on any
# amount of data, and a prior worth so many rows, which keeps it from overfitting a small table.
_LEAST_TENSION = 0.03
_PRIOR_ROWS = 70
# An ordered start can skip the first steps below the bifurcation, where it would only shrink.
_ORDERED_START = 0.5
# By this share of the first sigma the net's layout is settled, and it cools twice as fast.
_LAID_OUT = 0.4
_STEADY_STEPS = 3
_FULL_PASSES = 5
_CANDIDATES = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)
_HELD_OUT = 0.2
_CELLS_PER_CENTROID = 4


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The estimator's options that bear on training, checked."""

    sigma: float | None
    sigma_prior: tuple[float, float] | None
    learn_mixing: bool
    cooling: float
    max_iter: int
    tol: float
    subsample: int | None
    seed: int
    stiffness: float


class Past(NamedTuple):
    """Earlier chunks, as the mean and weight of the rows in each of some small cells."""

    points: Floats
    weights: Floats
    scatter: float  # of those rows about their means
    rows: int


class Fit(NamedTuple):
    """The result of training."""

    density: Density
    beta: float
    history: History
    converged: bool
    past: Past


@dataclass(frozen=True)
class _Schedule:
    """Sigma falls geometrically until it meets its EM estimate, and then follows that.

    It is a function of the history alone, so a resumed fit takes the same steps.
    """

    settings: Settings
    start: float
    floor: float
    share: float
    observed: float
    dimension: int
    hidden_scatter: float

    def __call__(self, history: History) -> Stage | None:
        if not history:
            return Stage(self.start, self.share)
        last = history[-1].sigma
        cooling = self.settings.cooling ** (2 if last < _LAID_OUT * self.start else 1)
        sigma = max(cooling * last, self.estimate(history[-1].spread))
        end = min(self.settled(history) or self.settings.max_iter, self.settings.max_iter)
        if len(history) < end:
            return Stage(sigma, self.share)
        return Stage(sigma) if self.share < 1 and len(history) < end + _FULL_PASSES else None

    def estimate(self, spread: float) -> float:
        """The most probable sigma, given the spread of the points about the centroids."""
        typical, rows = self.settings.sigma_prior or (0, 0)
        scatter = (
            spread**2 * self.observed + self.hidden_scatter + rows * self.dimension * typical**2
        )
        learned = np.sqrt(scatter / ((self.observed + rows * self.dimension) or 1))
        return self.settings.sigma or max(float(learned), self.floor)

    def settled(self, history: History) -> int | None:
        """The number of steps after which neither sigma nor the spread changed any more."""
        steady = 0
        for count in range(max(2, len(history) - _FULL_PASSES - _STEADY_STEPS), len(history) + 1):
            before, now = history[count - 2], history[count - 1]
            change = max(abs(now.sigma - before.sigma), abs(now.spread - before.spread))
            steady = steady + 1 if change <= self.settings.tol * now.sigma else 0
            if steady == _STEADY_STEPS:
                return count
        return None


@serial_blas()
def train(
    source: Source,
    latent: Latent,
    scale: Floats,
    settings: Settings,
    init: Any,
    *,
    before: Fit | None = None,
    callback: Callable[[Annealer], object] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
) -> Fit:
    """Fit to weighted points; or, given the fit ``before``, to its past and to these points too."""
    net, past = latent.net, None if before is None else before.past
    source = source if (scale == 1).all() else source.divided(scale)
    reach = np.inf
    if before is not None:
        source, reach = _with_past(source, before, scale)
    problem = Problem.checked(source, net, None, None, "marginalise")
    data, size = problem.data, int(net.mask.sum())
    count = data.count + (past.rows - len(past.weights) if past else 0)
    tension = max(_LEAST_TENSION, _PRIOR_ROWS / max(count, data.weight))
    beta = settings.stiffness * tension * unit_beta(problem)

    start = bifurcation_of(problem, np.full(problem.dimension, beta)) or data.scale
    start *= 1 if isinstance(init, str) and init == "random" else _ORDERED_START
    wanted = np.inf if settings.subsample is None or past else settings.subsample * max(size, 400)
    schedule = _Schedule(
        settings,
        start=max(min(start, reach), settings.sigma or 0),
        floor=1e-2 * data.scale / size / np.sqrt(problem.dimension),
        share=wanted / data.count if 2 * wanted < data.count else 1.0,
        observed=data.observed.sum(),
        dimension=problem.dimension,
        hidden_scatter=past.scatter if past else 0.0,
    )
    run = Annealer(
        data,
        net,
        init=init if isinstance(init, str) else init / scale,
        sigmas=schedule,
        beta=beta,
        jitter=JITTER,
        seed=settings.seed,
        learn_mixing=settings.learn_mixing,
        missing="marginalise",
        metadata=asdict(settings),
    ).run(callback, checkpoint, resume)
    mixing = net.mask / size if run.mixing is None else run.mixing
    sigma = schedule.estimate(run.history[-1].spread)
    density = Density(latent, run.centroids * scale, mixing, sigma, scale)
    summary = _summarise(source, density, schedule, count)
    return Fit(density, beta, run.history, schedule.settled(run.history) is not None, summary)


def held_out_scores(
    source: Source, latent: Latent, scale: Floats, settings: Settings, init: Any
) -> dict[float, float]:
    """For each candidate stiffness, the mean log-likelihood of a fifth of the rows left out."""
    size = source.shape[0]
    held = np.random.default_rng(settings.seed).permutation(size) < max(1, _HELD_OUT * size)
    weights = 1 if source.weights is None else source.weights
    training, test = source.weighted(weights * ~held), source.weighted(weights * held)
    fits = (
        (c, train(training, latent, scale, replace(settings, stiffness=c), init))
        for c in _CANDIDATES
    )
    return {float(stiffness): fit.density.mean_log_density(test) for stiffness, fit in fits}


def _with_past(source: Source, before: Fit, scale: Floats) -> tuple[Source, float]:
    """The chunk joined to the past, and a sigma at which the net can reach the chunk."""
    assert isinstance(source, LocalSource)
    chunks = list(source.chunks())
    points = np.concatenate([rows.points for rows in chunks])
    weights = np.concatenate([rows.weights for rows in chunks])
    distances = before.density.errors(points * scale)[weights > 0, 0]
    reach = max(
        before.density.sigma, float(np.sqrt(np.mean(distances**2))) if distances.size else 0
    )
    past = before.past
    return LocalSource(
        np.vstack([past.points, points]), np.concatenate([past.weights, weights])
    ), reach


def _summarise(source: Source, density: Density, schedule: _Schedule, count: int) -> Past:
    """Gather the rows round draws from the model, which resolve what the net may yet grow into."""
    centres = np.repeat(density.mixture.centroids, _CELLS_PER_CENTROID, axis=1)
    centres += density.sigma * np.random.default_rng(count).standard_normal(centres.shape)
    mixture = Mixture(centres, density.mixture.origin, 0.05 * density.sigma)
    sums = fitness_sums(source, mixture, schedule.share)
    used = sums.mass > 1e-3 * sums.mass.mean()
    means = sums.moment[:, used] / sums.mass[used]
    between = sums.mass[used] @ ((means - mixture.centroids[:, used]) ** 2).sum(axis=0)
    scatter = schedule.hidden_scatter + max(sums.scatter - between, 0)
    return Past(means.T + mixture.origin, sums.mass[used], float(scatter), count)
