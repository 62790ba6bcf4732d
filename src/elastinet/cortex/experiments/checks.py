"""Refusing an experiment whose settings are out of range, or do not go together."""

import math
from typing import TYPE_CHECKING

from elastinet._base.checks import grid_shape, one_of, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_STEPS, require_at_most, require_memory
from elastinet.cortex.experiments.sheet import cortex_shape
from elastinet.cortex.experiments.stimuli import stimulus_space
from elastinet.cortex.space import FIELD_AXES

if TYPE_CHECKING:
    from elastinet.cortex.experiments.experiment import Experiment

_FEATURES = ("ocular_dominance", "orientation", "direction", "spatial_frequency", "retinotopy")
# A feature's name becomes the name of an array, a picture and some statistics, beside these.
_RESERVED = (*_FEATURES, *FIELD_AXES, "mask", "od", "or", "contours")

# Roughly what a run needs: for each coordinate and the mass of a centroid, and for a stimulus.
_BYTES_PER_COORDINATE = 400
_BYTES_PER_STIMULUS = 64


def check_experiment(experiment: "Experiment") -> None:
    """Raise an error that names the first fault."""
    _check_numbers(experiment)
    _check_features(experiment)
    _check_sheet(experiment)
    _check_dynamics(experiment)
    _check_size(experiment)


def _check_numbers(experiment: "Experiment") -> None:
    positive(experiment.order, "order")
    positive(experiment.beta, "beta", or_zero=True)
    positive(experiment.sigma_start, "sigma_start")
    positive(experiment.sigma_stop, "sigma_stop")
    positive(experiment.jitter, "jitter", or_zero=True)
    positive(experiment.settle_tolerance, "settle_tolerance")
    if experiment.fixed_sigma is not None:
        positive(experiment.fixed_sigma, "fixed_sigma")
    if experiment.tolerance is not None:
        positive(experiment.tolerance, "tolerance")
    whole(experiment.enlarge, "enlarge")
    whole(experiment.steps, "steps")
    whole(experiment.cycles, "cycles")
    whole(experiment.hold, "hold", least=0)
    whole(experiment.seed, "seed", least=0)
    require_at_most(experiment.steps + experiment.hold, MAX_STEPS, "steps", "Use fewer.")


def _check_features(experiment: "Experiment") -> None:
    if experiment.ocular_dominance is None:
        _refuse_without("ocular_dominance", "deprivation", experiment.deprivation)
        for rule in experiment.rules:
            _refuse_without("ocular_dominance", "A rule with an eye", rule.eye)
    if experiment.orientation is None:
        _refuse_without("orientation", "direction", experiment.direction)
        _refuse_without("orientation", "overrepresentation", experiment.overrepresentation)
        for rule in experiment.rules:
            _refuse_without("orientation", "A rule with orientations", rule.orientations)

    names = [*_RESERVED, *(feature.name for feature in experiment.features)]
    if len(set(names)) < len(names):
        raise InputError(f"Give each feature a name of its own, and none of {_RESERVED}.")
    switched_on = ["retinotopy", *(axis.name for axis in stimulus_space(experiment).features)]
    for name in experiment.feature_beta:
        one_of(name, switched_on, "feature in feature_beta:")


def _refuse_without(feature: str, name: str, setting: object) -> None:
    if setting is not None:
        raise InputError(f"{name} needs {feature}, which is switched off.")


def _check_sheet(experiment: "Experiment") -> None:
    if experiment.enlarge > 1 and experiment.visual_field.positions is not None:
        raise InputError(
            "A visual field of your own positions cannot be enlarged. Give more positions and a "
            "larger shape."
        )
    if experiment.sheet == "square":
        return
    sheet = f"The sheet {experiment.sheet!r}"
    if len(experiment.shape) != 2:
        raise InputError(f"{sheet} needs a shape with two axes, not {experiment.shape}.")
    if experiment.order % 1:
        raise InputError(f"{sheet} needs a whole order, not {experiment.order}.")
    if experiment.stencil is not None or experiment.tension_gradient is not None:
        raise InputError(f"{sheet} takes no stencil or tension_gradient. Use a square sheet.")


def _check_dynamics(experiment: "Experiment") -> None:
    if experiment.settle and experiment.stimuli == "random":
        raise InputError(
            "A cortex cannot settle on random stimuli, since its energy changes with every draw. "
            "Use the grid of stimuli, or hold it at the last sigma."
        )
    if not experiment.fixed_retinotopy:
        return
    if isinstance(experiment.init, str) and experiment.init == "random":
        raise InputError(
            "fixed_retinotopy would hold a random start in disorder. Drop one of them."
        )
    if not stimulus_space(experiment).features:
        raise InputError("With fixed_retinotopy and no features, nothing could change. Add one.")


def _check_size(experiment: "Experiment") -> None:
    shape = grid_shape(cortex_shape(experiment))
    space = stimulus_space(experiment)
    needed = _BYTES_PER_COORDINATE * (space.dimension + 1) * math.prod(shape)
    require_memory(needed, f"A cortex of {shape}", "Use a smaller one.")
    require_memory(
        _BYTES_PER_STIMULUS * space.size,
        f"A set of {space.size:,} stimuli",
        "Give the features fewer values.",
    )
