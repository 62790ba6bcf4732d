"""How often to keep a cortex's centroids, for a replay that stays in proportion to the run."""

import math
from pathlib import Path

from elastinet._base.archive import open_archive
from elastinet.annealing.checkpoint import FORMAT_VERSION
from elastinet.cortex.experiments.experiment import Experiment
from elastinet.cortex.experiments.growing import most_steps
from elastinet.cortex.experiments.sheet import cortex_shape
from elastinet.cortex.experiments.stimuli import stimulus_space

# Snapshots are held in memory, and written with every checkpoint and with the run. This allows 19
# of a 512x512 cortex, and 4 of a 1024x1024 one.
_MOST_BYTES = 200e6
_FEWEST_FRAMES = 2


def snapshot_interval(experiment: Experiment, frames: int, resumed: Path | None = None) -> int:
    """The steps between snapshots, to keep up to ``frames`` of the schedule if they fit.

    A run that is ``resumed`` from a checkpoint keeps the interval that it began with.
    """
    if resumed is not None and resumed.exists():
        with open_archive(resumed, "checkpoint", FORMAT_VERSION) as archive:
            saved = archive.settings.get("snapshots")
        if isinstance(saved, int):
            return saved
    frame_bytes = 8 * math.prod(cortex_shape(experiment)) * stimulus_space(experiment).dimension
    affordable = max(int(_MOST_BYTES / frame_bytes), _FEWEST_FRAMES)
    wanted = math.ceil((experiment.steps + experiment.hold) / frames)
    return max(wanted, math.ceil(most_steps(experiment) / affordable))
