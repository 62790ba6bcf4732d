"""The annealing loop."""

import json
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.archive import to_json
from elastinet._base.checks import one_of, positive, whole
from elastinet._base.errors import ConvergenceWarning, DivergenceError, InputError
from elastinet._base.limits import require_memory
from elastinet._base.threads import serial_blas
from elastinet._base.types import FilePath, Floats
from elastinet.annealing import defaults
from elastinet.annealing.checkpoint import Checkpoint, digest
from elastinet.annealing.history import History, Step
from elastinet.annealing.problem import Forces, Problem, checked_beta
from elastinet.annealing.run import Run
from elastinet.annealing.schedules import Schedule, Stage, checked_sigmas
from elastinet.annealing.state import State
from elastinet.fitness.mixture import NEGLECT
from elastinet.nets import Net
from elastinet.points.kinds import as_source
from elastinet.points.sources import Source
from elastinet.points.survey import fingerprint, survey
from elastinet.solvers import Auto, Cholesky
from elastinet.solvers.base import Solution, Solve, Solver, System
from elastinet.solvers.names import as_solver

JITTER = 1e-4
_MOST_CYCLES = 1000
# Learned proportions give every centroid this share of the mean mass, so that none dies for good.
_PSEUDO_MASS = 0.01
_STARTS = {"pca": defaults.principal_start, "random": defaults.random_start}
# Each use of randomness has a stream for each step, so a resumed run needs no generator's state.
_START, _JITTER, _DRAW = range(3)


class Annealer:
    """The annealing loop, to be stepped, iterated over or run to its end.

    Parameters
    ----------
    points : (N, D) array, ProductSet, Chunked, Dask array or data frame, or callable
        A callable is given a NumPy generator at each step, and returns that step's points.
    net : Net
    init : (M, D) array, "pca" or "random"
        The start. By default the net is laid along the principal axes of the points.
    sigmas : sequence of float, or callable
        The schedule. A callable is given the history, and returns the next sigma or None to stop.
        By default sigma falls geometrically from the first bifurcation.
    beta : float, or one for each data dimension
        The strength of the tension. It has units: the default is derived from points and net.
    weights : (N,) array, or a function of sigma that returns one
    mixing : (M,) array
        Mixing proportions; they are scaled to sum to one.
    cycles : int
        Updates at each sigma: one by default, or at most 1000 if there is a ``tolerance``.
    tolerance : float
        Go on to the next sigma once no coordinate moves by more than ``tolerance * sigma``.
    jitter : float
        Before each sigma, add uniform noise with a standard deviation of ``jitter * sigma``, which
        lets the net break symmetries. The default is 1e-4, or none if ``init`` is an array.
    solver : str, or an object from ``elastinet.solvers``
        "auto", "cholesky", "cg", "jacobi", "gauss-seidel", "sor" or "gradient".
    seed : int
        Fixes every random choice. NumPy's global state is never used.
    snapshots : int
        Keep the centroids after the first step, and after every this many steps from there.
    learn_mixing : bool
        Re-estimate the mixing proportions at every update.
    missing : {"error", "marginalise"}
        What NaN among the points means.
    neglect : float
        The share of each point's responsibility that may be left out, so that small sigmas can use
        the neighbour kernel. Zero keeps every pair.
    metadata : dict
        Anything that JSON can hold, to be saved with the run.
    """

    @serial_blas()
    def __init__(
        self,
        points: Any,
        net: Net,
        *,
        init: ArrayLike | str | None = None,
        sigmas: ArrayLike | Schedule | None = None,
        beta: ArrayLike | None = None,
        weights: Any = None,
        mixing: ArrayLike | None = None,
        cycles: int | None = None,
        tolerance: float | None = None,
        jitter: float | None = None,
        solver: str | Solver = "auto",
        seed: int = 0,
        snapshots: int = 0,
        learn_mixing: bool = False,
        missing: str = "error",
        neglect: float = NEGLECT,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        init = "pca" if init is None else init
        snapshots = int(snapshots) if isinstance(snapshots, bool) else snapshots
        if cycles is None:
            cycles = 1 if tolerance is None else _MOST_CYCLES
        if jitter is None:
            jitter = JITTER if isinstance(init, str) else 0.0
        if positive(neglect, "neglect", or_zero=True) >= 1:
            raise InputError(
                f"neglect is a share of responsibility: give less than 1, not {neglect}."
            )
        self._solver = as_solver(solver)
        self._settings: dict[str, Any] = {
            "seed": whole(seed, "seed", least=0),
            "cycles": whole(cycles, "cycles"),
            "tolerance": None if tolerance is None else positive(tolerance, "tolerance"),
            "jitter": positive(jitter, "jitter", or_zero=True),
            "solver": self._solver.name,
            "solver_options": _as_json(_options_of(self._solver), "The solver's options"),
            "snapshots": whole(snapshots, "snapshots", least=0),
            "learn_mixing": bool(learn_mixing),
            "missing": missing,
            "neglect": float(neglect),
        }
        self._metadata = _as_json(dict(metadata or {}), "metadata")
        self._schedule = sigmas if sigmas is None or callable(sigmas) else checked_sigmas(sigmas)
        self._draw = points if callable(points) else None
        self._weights = weights

        first = self._draw(self._rng(_DRAW, 0)) if self._draw else points
        fixed = None if callable(weights) else weights
        self._problem = problem = Problem.checked(first, net, fixed, mixing, missing)
        given = defaults.default_beta(problem) if beta is None else beta
        self._beta = checked_beta(given, problem.dimension)
        self._settings = {"beta": np.asarray(given, dtype=float).tolist(), **self._settings}
        if self._schedule is None:
            self._schedule = defaults.default_sigmas(problem, self._beta)
        if snapshots and self.total_steps:
            size = 16 * net.size * problem.dimension * self.total_steps / snapshots
            require_memory(size, "The set of snapshots", "Take them less often.")

        self._start_name = init if isinstance(init, str) else None
        if isinstance(init, str):
            init = _STARTS[one_of(init, _STARTS, "init")](problem, self._rng(_START, 0))
        self._init = problem.inward(init, "init")
        if net.anchors.size:
            self._init[:, net.anchors] = (net.anchor_positions - problem.data.origin).T
        self._state = State(self._init, problem.mixing, 0, [], {})
        self._solve: Solve | None = None
        self._warned = False
        # Once it has freed a block this large, glibc reuses a step's temporary arrays. Until then
        # it returns each to the system, and the page faults can take a fifth of the time.
        np.empty(30_000_000, np.uint8)

    @property
    def centroids(self) -> Floats:
        """The current centroids: M x D, with NaN in masked rows."""
        return self._problem.outward(self._state.centroids)

    @property
    def history(self) -> History:
        """The steps taken so far."""
        del self._state.steps[self._state.count :]  # what an interruption may have left
        return History(self._state.steps)

    @property
    def total_steps(self) -> int | None:
        """The length of the schedule; None if it is a function."""
        return len(self._schedule) if isinstance(self._schedule, np.ndarray) else None

    def step(self, sigma: float | None = None) -> Step:
        """Take one step: at ``sigma`` if it is given, or else at the schedule's next."""
        stage = self._next_stage() if sigma is None else Stage(positive(sigma, "sigma"))
        if stage is None:
            raise InputError("The schedule is finished. To go on, give step() a sigma.")
        return self._advance(stage)

    def __iter__(self) -> Iterator[Step]:
        while stage := self._next_stage():
            yield self._advance(stage)

    def run(
        self,
        callback: Callable[["Annealer"], object] | None = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
    ) -> Run:
        """Take every remaining step. The arguments are as for :func:`anneal`."""
        if resume and checkpoint is None:
            raise InputError("To resume, give the file to resume from as checkpoint.")
        keeper = None if checkpoint is None else Checkpoint(checkpoint, self._identity())
        if keeper and resume:
            self._state = keeper.restore() or self._state
        try:
            for _ in self:
                if keeper:
                    keeper.offer(self._state)
                answer = callback(self) if callback else None
                if isinstance(answer, bool | np.bool_) and answer:
                    break
        except KeyboardInterrupt:
            if keeper:
                keeper.write(self._state)
            raise
        if keeper:
            keeper.write(self._state)
        return self.result()

    def result(self) -> Run:
        """The run as it stands."""
        problem, shots = self._problem, self._state.kept_snapshots()
        return Run(
            centroids=self.centroids,
            net=problem.net,
            history=History(tuple(self.history)),
            init=problem.outward(self._init),
            mixing=self._state.mixing,
            snapshots=np.reshape(list(shots.values()), (-1, *self._init.T.shape)),
            snapshot_steps=np.array(list(shots), dtype=np.int64),
            settings=dict(self._settings),
            metadata=self._metadata,
        )

    def _next_stage(self) -> Stage | None:
        if callable(self._schedule):
            chosen = self._schedule(self.history)
            if chosen is None or isinstance(chosen, Stage):
                return chosen
            return Stage(positive(chosen, "sigma"))
        assert self._schedule is not None
        remaining = self._schedule[self._state.count :]
        return Stage(float(remaining[0])) if len(remaining) else None

    def _advance(self, stage: Stage) -> Step:
        start, state, history = time.perf_counter(), self._state, self.history
        settings, net, sigma = self._settings, self._problem.net, stage.sigma
        source, centroids, mixing = self._source(sigma, state.count), state.centroids, state.mixing
        if settings["jitter"]:
            reach = np.sqrt(3) * settings["jitter"] * sigma
            noise = self._rng(_JITTER, state.count).uniform(-reach, reach, centroids.shape)
            centroids = centroids + (noise if net.free.all() else noise * net.free)
        # With no tension, the faintest responsibility decides where an idle centroid goes.
        neglect = settings["neglect"] if self._beta.all() else 0.0
        updates, movement = 0, np.inf
        with serial_blas():
            while updates < settings["cycles"] and movement >= (settings["tolerance"] or 0):
                given = (self._beta, mixing, source, neglect, stage.share)
                forces = self._problem.forces(centroids, sigma, *given)
                solution = self._solution(forces, sigma)
                centroids = centroids + solution.step
                updates, movement = updates + 1, float(np.abs(solution.step).max()) / sigma
                if settings["learn_mixing"]:
                    mixing = self._learned_mixing(forces.mass)
        step = Step(
            sigma=sigma,
            fitness=float(forces.sums.energy),
            tension=forces.tension,
            spread=float(np.sqrt(forces.sums.scatter / (forces.sums.observed or np.inf))),
            movement=movement,
            extent=(centroids if net.mask.all() else centroids.compress(net.mask, 1)).std(axis=1),
            updates=updates,
            solver=solution.method,
            kernel="+".join(sorted(forces.sums.kernels)),
            time=(history[-1].time if history else 0.0) + time.perf_counter() - start,
        )
        if settings["snapshots"] and state.count % settings["snapshots"] == 0:
            state.snapshots[state.count] = self._problem.outward(centroids)
        state.steps.append(step)
        self._state = State(centroids, mixing, state.count + 1, state.steps, state.snapshots)
        return step

    def _solution(self, forces: Forces, sigma: float) -> Solution:
        net = self._problem.net
        if not net.free.any():
            return Solution(np.zeros_like(forces.force), self._solver.name)
        if self._solve is None:
            fell_back = self._solver == Auto() and Cholesky.name in self.history.solver.tolist()
            self._solve = (Cholesky() if fell_back else self._solver).prepare(net)
        force = forces.force if net.free.all() else forces.force * net.free
        solution = self._solve(System(forces.mass, force, sigma * self._beta))
        if not np.isfinite(np.vdot(solution.step, solution.step)):
            raise DivergenceError(
                f"The solver '{solution.method}' diverged. Use solver='cholesky', or lower beta."
            )
        if not solution.converged and not self._warned:
            self._warned = True
            warnings.warn(
                f"The solver '{solution.method}' stopped short of its tolerance at sigma = "
                f"{sigma:.3g}. For exact steps use solver='auto' or 'cholesky'.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return solution

    def _source(self, sigma: float, step: int) -> Source:
        source = self._problem.data.source
        if self._draw:
            source = as_source(self._draw(self._rng(_DRAW, step)))
            if source.shape[1] != self._problem.dimension:
                raise InputError("The points drawn at each step must keep their dimension.")
            survey(source, missing=self._settings["missing"] == "marginalise")
        elif not callable(self._weights):
            return source
        return source.weighted(self._weights(sigma) if callable(self._weights) else self._weights)

    def _learned_mixing(self, mass: Floats) -> Floats:
        given = self._problem.mixing
        alive = self._problem.net.mask if given is None else given > 0
        shares = (mass + (_PSEUDO_MASS * mass.mean(where=alive) or 1.0)) * alive
        return shares / shares.sum()

    def _rng(self, stream: int, step: int) -> np.random.Generator:
        return np.random.default_rng([self._settings["seed"], stream, step])

    def _identity(self) -> dict[str, Any]:
        """What must be the same for a checkpoint to belong to this run.

        Derived values are rounded, since another machine may differ in their last digits.
        """
        problem, net = self._problem, self._problem.net
        sigmas = self._schedule if isinstance(self._schedule, np.ndarray) else np.zeros(0)
        weights = map(self._weights, sigmas) if callable(self._weights) else ()
        probe = net.operator.apply(np.cos(np.arange(net.size) ** 1.5))
        return {
            "metadata": self._metadata,
            **self._settings,
            "points": digest([fingerprint(problem.data.source), problem.data.origin]),
            "weights": digest(weights),
            "net": digest([net.shape, net.free, probe.astype(np.float32)]),
            "sigmas": digest([np.log(sigmas).astype(np.float32)]),
            "init": self._start_name or digest([self._init]),
            "mixing": digest([] if problem.mixing is None else [problem.mixing]),
        }


def anneal(
    points: Any,
    net: Net,
    *,
    callback: Callable[[Annealer], object] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    **options: Any,
) -> Run:
    """Train ``net`` on ``points`` by deterministic annealing.

    Parameters
    ----------
    callback : callable
        Called with the :class:`Annealer` after each step. Return True to stop early.
    checkpoint : path
        Save the state there as the run goes, on Ctrl-C, and at the end.
    resume : bool
        Carry on from ``checkpoint``, if it exists, to the result of an uninterrupted run.
    **options
        ``init``, ``sigmas``, ``beta``, ``weights``, ``mixing``, ``cycles``, ``jitter``, ``solver``,
        ``seed`` and the other arguments of :class:`Annealer`. Each has a default.
    """
    return Annealer(points, net, **options).run(callback, checkpoint, resume)


def _options_of(solver: Any) -> dict[str, Any]:
    return asdict(solver) if is_dataclass(solver) and not isinstance(solver, type) else {}


def _as_json(value: Any, name: str) -> Any:
    try:
        return json.loads(to_json(value))
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} must be made of numbers, text, lists and dicts.") from None
