"""Any measure, followed through a run's snapshots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet.annealing.history import History
from elastinet.annealing.run import Run
from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.measures.statistics import Spacing, Statistic, measure

if TYPE_CHECKING:
    import pandas as pd


def time_course(
    run: Run,
    measures: str | Sequence[str] | Mapping[str, Callable[[Maps], Statistic]] | None = None,
    *,
    spacing: Spacing = "fourier_peak",
    pixel_size: float | None = None,
) -> "pd.DataFrame":
    """Measure a run at each of its snapshots, and at its end.

    Parameters
    ----------
    run : Run
        The result of :meth:`Experiment.run`, with ``snapshots``.
    measures : str, list of str, or dict of str to callable, optional
        Keys of :func:`measure`'s summary; by default, all of them. Or your own measures by name,
        each a function of the :class:`Maps` at one moment.
    spacing, pixel_size : optional
        As for :func:`measure`.

    Returns
    -------
    pandas.DataFrame
        A row for each moment: its ``step`` (an index into ``run.history``), its ``sigma``, and a
        column for each measure. A value is missing while its map is unsegregated.

    Examples
    --------
    >>> from elastinet.cortex import Experiment, time_course
    >>> run = Experiment(shape=(24, 24), beta=1).run(snapshots=20)
    >>> course = time_course(run, ["or_segregated", "pinwheels"])
    >>> list(course.columns), course["or_segregated"].iloc[-1].item()
    (['step', 'sigma', 'or_segregated', 'pinwheels'], True)
    """
    import pandas as pd

    if not len(run.snapshots):
        raise InputError("This run kept no snapshots. Run it again with, say, snapshots=5.")
    if isinstance(measures, str):
        measures = [measures]
    rows: list[dict[str, Statistic]] = []
    # The end is measured first, so that a misspelt key is refused before any more work is done.
    for step, snapshot in reversed(moments(run).items()):
        then = _as_it_was(run, step, snapshot)
        if isinstance(measures, Mapping):
            maps = Maps.from_run(then, pixel_size=pixel_size)
            values = {name: function(maps) for name, function in measures.items()}
        else:
            summary = measure(then, spacing, pixel_size=pixel_size).summary
            if snapshot is None:
                keys = [one_of(key, summary, "statistic") for key in measures or summary]
            # A pair of maps has no keys until both have formed.
            values = {key: summary.get(key) for key in keys}
        rows.append({"step": step, "sigma": then.sigma, **values})
    return pd.DataFrame(rows[::-1])


def moments(run: Run) -> dict[int, int | None]:
    """The steps whose centroids were kept, in order, each with its snapshot; None for the end."""
    kept: dict[int, int | None] = {int(step): k for k, step in enumerate(run.snapshot_steps)}
    kept[len(run.history) - 1] = None
    return kept


def _as_it_was(run: Run, step: int, snapshot: int | None) -> Run:
    """The run as if it had ended at ``step``."""
    if snapshot is None:
        return run
    history = History(run.history.steps[: step + 1])
    return replace(run, centroids=run.snapshots[snapshot], history=history)
