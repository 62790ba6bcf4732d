"""Settings that are allowed, but would do little or nothing, or not what they seem to."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from elastinet.cortex.experiments.features import Orientation
from elastinet.cortex.experiments.rearing import (
    Overrepresentation,
    Rearing,
    Rule,
    closeness,
    rule_share,
)
from elastinet.cortex.experiments.sheet import cortex_outline, resampled
from elastinet.cortex.experiments.stimuli import Stimuli, rearings, stimulus_space

if TYPE_CHECKING:
    from elastinet.cortex.experiments.experiment import Experiment

# A stimulus stands for an orientation if it gets at least this share of its extra weight.
_NEAR_ENOUGH = 0.5
# A region that none of this many draws of random stimuli reaches is as good as empty.
_DRAWS = 20
# A fovea may lie off the sheet, but one this many sheets away was probably given in pixels.
_FARTHEST_FOVEA = 2


def doubts(experiment: "Experiment") -> list[str]:
    """A sentence or two, with a remedy, about each such setting."""
    found = list(_unused_settings(experiment))
    for name, rearing in rearings(experiment).items():
        if rearing.weight == 1:
            continue  # a control, which is meant to do nothing
        found += _missed_period(name, rearing, experiment)
        if isinstance(rearing, Overrepresentation | Rule):
            found += _missed_orientations(name, rearing, experiment)
        if isinstance(rearing, Rule):
            found += _missed_region(name, rearing, experiment)
    return found


def _unused_settings(experiment: "Experiment") -> Iterator[str]:
    if experiment.stencil is not None and experiment.order != 1:
        yield f"order = {experiment.order:g} has no effect beside a stencil. Give one of the two."
    if experiment.fixed_sigma is None and experiment.sigma_stop > experiment.sigma_start:
        yield (
            f"Sigma rises from {experiment.sigma_start:g} to {experiment.sigma_stop:g}, which "
            "dissolves maps. To grow them, put sigma_start above sigma_stop."
        )
    field = experiment.visual_field
    if field.fovea is not None and field.foveal_magnification == 1:
        yield "The visual field's fovea has no effect. Give it a foveal_magnification above 1."
    orientation = experiment.orientation
    if orientation and orientation.ensemble == "ring" and orientation.rings != Orientation.rings:
        yield 'The rings of orientation have no effect unless its ensemble is "gaussian".'
    gradient = experiment.tension_gradient
    if gradient and gradient.fovea and max(gradient.fovea) > _FARTHEST_FOVEA:
        yield (
            f"The fovea {list(gradient.fovea)} of tension_gradient lies far outside the cortex. "
            "Give it as shares of the sheet, from 0 to 1, not in pixels."
        )
    if experiment.lesion is not None:
        outline = cortex_outline(experiment)
        if not (outline & resampled(experiment.lesion, outline.shape, "lesion")).any():
            yield (
                "The lesion covers no centroid of the cortex. Make it larger, or move it inside "
                "the outline."
            )


def _missed_period(name: str, rearing: Rearing, experiment: "Experiment") -> Iterator[str]:
    if rearing.critical_period is None:
        return
    sigmas = experiment.sigmas()
    period = f"The critical_period {list(rearing.critical_period)} of {name}"
    inside = [sigma for sigma in sigmas if rearing.applies(sigma)]
    if not inside:
        yield (
            f"{period} holds no step of the schedule, so the run is the same as a control. The "
            f"period is a range of sigma, which runs from {sigmas[0]:g} to {sigmas[-1]:g}."
        )
        return

    # No map forms while sigma is above its feature's standard deviation, and until one has, the
    # cortex forgets its past.
    space = stimulus_space(experiment)
    spreads = [axis.sample(None)[1].std(axis=0).max() for axis in space.features]
    if spreads and min(inside) > max(spreads) > sigmas[-1]:
        yield (
            f"{period} ends before any map can form, so it will leave little trace. Extend it "
            f"below sigma = {max(spreads):.3g}."
        )


def _missed_orientations(
    name: str, rearing: Overrepresentation | Rule, experiment: "Experiment"
) -> Iterator[str]:
    if rearing.orientations is None:
        return
    if not rearing.orientations:
        yield f"{name} has an empty list of orientations, so it does nothing. List some."
        return
    sizes = np.abs(rearing.orientations)
    if sizes.max() <= np.pi and (sizes % 1).any():
        yield (
            f"The orientations {list(rearing.orientations)} of {name} look like radians, but are "
            "taken as degrees. Give them in degrees."
        )
    (axis,) = (axis for axis in stimulus_space(experiment).axes if axis.name == "orientation")
    if closeness(axis.grid(), rearing.orientations, rearing.width).min() > 1 - 1e-2:
        yield (
            f"{name} favours every orientation alike, so it changes no preference. List fewer "
            "orientations, or give it a smaller width."
        )
    if isinstance(rearing, Rule) and experiment.stimuli == "random":
        return  # any orientation can be drawn
    for orientation in rearing.orientations:
        reached = closeness(axis.grid(), [orientation], rearing.width).max()
        if reached < _NEAR_ENOUGH:
            yield (
                f"No stimulus is at {orientation:g} degrees, so there {name} reaches a weight of "
                f"only {1 + (rearing.weight - 1) * reached:.3g}, not {rearing.weight:g}. The "
                f"orientations are {180 / axis.count:.3g} degrees apart from -90: choose one of "
                "them, or give orientation more values."
            )


def _missed_region(name: str, rule: Rule, experiment: "Experiment") -> Iterator[str]:
    stimuli = Stimuli(experiment)
    axes = {axis.name: axis for axis in stimuli.space.axes}
    region_alone = replace(rule, eye=None, orientations=None)
    inside = [rule_share(region_alone, stimuli.values, axes)]
    if experiment.stimuli == "random":
        rng = np.random.default_rng(0)
        inside = []
        for _ in range(_DRAWS):
            stimuli.draw(rng)
            inside.append(rule_share(region_alone, stimuli.values, axes))

    if not np.any(inside):
        yield (
            f"No stimulus is in the region of {name}, so it does nothing. Widen the region, or "
            "give the visual field more values."
        )
    elif np.all(inside) and rule.eye is None and rule.orientations is None:
        yield (
            f"{name} weighs every stimulus alike, which only acts as a change of beta. Limit it to "
            "an eye, a smaller region or some orientations."
        )
