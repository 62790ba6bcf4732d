"""Annealing by smoothing length.

The length, in links, sets the tension, and sigma is a share of the net's own spacing. So the
Gaussians are never much wider than the net can resolve, and the net cannot shrink away inside them.

1. Springs alone draw the net in from the far rows, and gather it where the rows are.
2. The length falls from a fifth of the net to below one link, which lays the map out.
3. It falls once more from two links, which undoes the small twists that the first fall froze in.
4. It rises to its final value, with each row given to its nearest centroid, until the map is
   steady. On large data the last steps look at all the rows.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from elastinet._base.types import Floats
from elastinet.annealing.history import History
from elastinet.annealing.schedules import AdaptiveSchedule, Progress, Stage
from elastinet.modelling.links import Links
from elastinet.modelling.smoothing.tension import Smoother

#: How much order the start has: none; that of a flat sheet; the user's layout; a finished map.
Start: TypeAlias = Literal["random", "flat", "given", "fitted"]

# The values below were chosen on real tables: see "How the defaults were chosen" in the manual.
# Those given as a table depend on the rows for each centroid, and are interpolated.
_GATHERING_STEPS = {"random": 16, "flat": 5, "given": 0, "fitted": 0}
_GATHERING_SHARE_OF_SIDE = {1.0: 0.55, 2.5: 0.35}
_FIRST_SHARE_OF_SIDE = 0.2
_SECOND_LENGTH = 2.0
_SHORTEST_LENGTH = 0.6
#: Steps in which the length falls by a factor of e.
_STEPS_PER_FOLD = 11
_RISING_STEPS = 2
_HELD_STEPS = 3
# Sigma over the spacing: for each link of the length, and at the end.
_WIDTH_PER_LENGTH = {1.0: 0.33, 2.5: 0.3}
_FINAL_WIDTH = 0.1
#: More rows need less smoothing.
_FINAL_LENGTHS = {0.5: 0.99, 2.5: 0.97, 10: 0.95, 50: 0.75, 500: 0.5, 2500: 0.42}
# Where rows lie more links than this from the net, the length falls as a power of their distance.
_FAR_IN_LINKS = 3.0
_EASING = 0.6
_LEAST_EASED_LENGTH = 0.7
# The tension follows the rows near each centroid, so that crowded and sparse parts are smoothed
# alike. "Near" is a blur of about 1.5 links, and an empty part keeps this share of the mean.
_BLUR_PASSES = 6
_LEAST_STRENGTH = 0.03
# A link spans a gap if it is this many times the spacing, or a row's typical distance from the net
# if that is less. The tension gives way there, but not so far that the system becomes singular.
_GAP_LENGTH = 5.0
_LEAST_GIVE = 1e-8
#: With this many rows for each centroid, they lie about half as far from the net as new rows do.
_HALF_AS_FAR = 1.5
_MOST_FIRMNESS = 4.0
# The shares of a large sample that lay the map out, at lengths above and below one link.
_FEWEST_TO_THIN = 10_000
_SHARE_WHILE_LONG = 0.2
_SHARE_WHILE_SHORT = 0.5
# The map is steady once a step changes the rows' distance from it by less than this share.
_STEADY = 0.01
_FULL_PASSES = 2
#: With fewer steps than this no layout can form, however still the net ends.
_FEWEST_STEPS = 10


class Setting(NamedTuple):
    """One step: a length in links, sigma over the spacing, and a factor on the tension."""

    phase: Literal["gathering", "falling", "settling"]
    length: float
    width: float
    stiffness: float = 1.0


def plan_of(
    sides: list[float], rows_per_centroid: float, stiffness: float, start: Start, most_steps: int
) -> list[Setting]:
    """The steps for a net with so many centroids along its ``sides``."""
    width = _looked_up(_WIDTH_PER_LENGTH, rows_per_centroid)
    # Springs would flatten a short axis if their length followed a long one.
    gathering = _looked_up(_GATHERING_SHARE_OF_SIDE, rows_per_centroid) * min(sides)
    plan = [Setting("gathering", gathering, width * gathering)] * _GATHERING_STEPS[start]

    if start != "fitted":
        lengths = _falling_from(max(_FIRST_SHARE_OF_SIDE * max(sides), _SECOND_LENGTH))
        # The user's stiffness comes in by degrees, so that a soft map is still laid out in order.
        factors = stiffness ** np.linspace(0, 1, len(lengths))
        for length, factor in zip(lengths, factors, strict=True):
            plan.append(Setting("falling", length, width * length, factor))
    for length in _falling_from(_SECOND_LENGTH):
        plan.append(Setting("falling", length, width * length, stiffness))

    final = _looked_up(_FINAL_LENGTHS, rows_per_centroid)
    rising = np.geomspace(_SHORTEST_LENGTH, final, _RISING_STEPS + 1)[1:]
    plan += [Setting("settling", length, _FINAL_WIDTH, stiffness) for length in rising]
    held = [Setting("settling", final, _FINAL_WIDTH, stiffness)] * min(_HELD_STEPS, most_steps)
    return _shortened(plan, most_steps - len(held)) + held


@dataclass(frozen=True, eq=False, kw_only=True)
class SmoothingSchedule(AdaptiveSchedule):
    """Follows ``plan``, and holds its last setting until the map is steady.

    ``weight`` is that of all the rows, of which ``share`` are looked at until the full passes:
    that is ``sample_rows`` of them. ``columns`` is the weighted mean number of a row's known cells.
    ``least_spacing`` keeps sigma above zero if the centroids coincide.
    """

    plan: list[Setting]
    smoother: Smoother
    springs: Smoother
    links: Links
    weight: float
    columns: float
    rows_per_centroid: float
    sample_rows: int
    share: float
    least_spacing: float
    most_steps: int

    def next_stage(self, progress: Progress) -> Stage | None:
        taken = len(progress.history)
        end = self._steady_after(progress.history) or self.most_steps
        setting = self.plan[min(taken, len(self.plan) - 1)]
        if taken < end:
            return self.stage(setting, progress)._replace(share=self._share_for(setting))
        if self.share < 1 and taken < end + _FULL_PASSES:
            return self.stage(setting, progress)
        return None

    def stage(self, setting: Setting, progress: Progress) -> Stage:
        """The engine's step for a setting, given the net as it stands."""
        centroids = progress.centroids
        squared_lengths = self.links.squared_lengths(centroids)
        spacing = self._spacing(centroids, squared_lengths)
        mean_mass = self.weight / self.links.net.mask.sum()
        strength: Floats = np.ones(len(centroids))
        length = setting.length
        if (mass := progress.mass) is not None:
            strength = self.links.blurred(mass / mean_mass, _BLUR_PASSES) + _LEAST_STRENGTH
            distance = progress.history[-1].spread * math.sqrt(self.columns)
            if setting.phase != "gathering":
                # A net passes closer to a few rows than it would to new ones.
                of_new_rows = distance * (1 + _HALF_AS_FAR / self.rows_per_centroid)
                # A stiff net shrinks, and its short links would make any other look like a gap.
                least = distance * min((setting.stiffness - 1) / _GAP_LENGTH, 1)
                strength *= self._give(squared_lengths, max(min(spacing, of_new_rows), least))
            if setting.phase == "settling":
                strength *= self._firmness(squared_lengths, spacing)
                length = _eased(length, distance / spacing)
        smoother = self.springs if setting.phase == "gathering" else self.smoother
        tension = setting.stiffness * smoother.weight(length) * mean_mass
        sigma = setting.width * spacing
        # The engine's factor on S is sigma times beta.
        return Stage(sigma, beta=tension / sigma, net=smoother.net(strength))

    def has_converged(self, history: History) -> bool:
        """Whether the whole plan was followed, and left the map steady."""
        return len(self.plan) >= _FEWEST_STEPS and self._steady_after(history) is not None

    def _steady_after(self, history: History) -> int | None:
        """The first number of steps, from the plan's end on, after which the map was steady."""
        for count in range(max(len(self.plan), 2), min(len(history), self.most_steps) + 1):
            before = history[count - 2]
            now = history[count - 1]
            # Where the net passes through every row, its spacing is the only scale left.
            scale = max(now.spread, now.sigma / _FINAL_WIDTH)
            if abs(now.spread - before.spread) <= _STEADY * scale:
                return count
        return None

    def _share_for(self, setting: Setting) -> float:
        """A smooth net has few degrees of freedom, and needs only a part of a large sample."""
        if self.share == 1 or setting.phase == "settling" or self.sample_rows < _FEWEST_TO_THIN:
            return self.share
        if setting.length > 1:
            return self.share * _SHARE_WHILE_LONG
        return self.share * _SHARE_WHILE_SHORT

    def _give(self, squared_lengths: Floats, usual: float) -> Floats:
        """A factor on each centroid's strength: near one, unless a link nearby spans a gap.

        At full strength such a link would drag the centroids at its ends out of their clusters,
        and ripples would run far into the net. This is Perona and Malik's remedy for edges.
        """
        limit = _GAP_LENGTH * max(usual, self.least_spacing)
        stretch = self.links.largest_near(squared_lengths) / limit**2
        return np.maximum(1 / (1 + stretch**2), _LEAST_GIVE)

    def _firmness(self, squared_lengths: Floats, spacing: float) -> Floats:
        """A factor on each centroid's strength, in inverse proportion to the length of its links.

        Where links are short, a small bend is enough to fold the net.
        """
        lengths = np.sqrt(self.links.mean_at_centroids(squared_lengths))
        relative = np.nan_to_num(lengths / spacing, nan=1.0)
        return 1 / np.clip(relative, 1 / _MOST_FIRMNESS, _MOST_FIRMNESS)

    def _spacing(self, centroids: Floats, squared_lengths: Floats) -> float:
        """The length of a typical link. A median ignores those that span gaps in the data."""
        links = self.links
        if len(links.pairs) == 0:
            spread = math.sqrt(np.nanvar(centroids, axis=0).sum())
            return max(spread / math.sqrt(len(centroids)), self.least_spacing)
        squares = links.mean_at_centroids(squared_lengths)
        return max(math.sqrt(np.median(squares[links.degrees > 0])), self.least_spacing)


def _looked_up(table: dict[float, float], rows_per_centroid: float) -> float:
    """Linear in the logarithm of the rows, and constant beyond the table's ends."""
    return float(np.interp(math.log(rows_per_centroid), np.log(list(table)), list(table.values())))


def _eased(length: float, links_to_rows: float) -> float:
    """A shorter length, if the rows lie many links from the net.

    A fold as small as a link is then lost in their noise, so less tension keeps the same order.
    """
    if links_to_rows <= _FAR_IN_LINKS:
        return length
    shortened = length * (_FAR_IN_LINKS / links_to_rows) ** _EASING
    return max(shortened, min(length, _LEAST_EASED_LENGTH))


def _falling_from(length: float) -> Floats:
    steps = math.ceil(_STEPS_PER_FOLD * math.log(length / _SHORTEST_LENGTH))
    return np.geomspace(length, _SHORTEST_LENGTH, steps)


def _shortened(plan: list[Setting], steps: int) -> list[Setting]:
    """At most so many of the plan's steps, spread evenly over it."""
    if len(plan) <= steps:
        return plan
    return [plan[round(place)] for place in np.linspace(0, len(plan) - 1, steps)]
