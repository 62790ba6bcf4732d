"""The points of each step, which may be drawn afresh or weighted anew."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from elastinet._base.errors import InputError
from elastinet.annealing.options import Options
from elastinet.annealing.streams import Stream
from elastinet.points.kinds import Points, Weights, as_source
from elastinet.points.sources import Source
from elastinet.points.survey import Survey, survey

#: Points, or a function that draws them from a generator.
PointsLike: TypeAlias = Points | Survey | Callable[[np.random.Generator], Points]
#: Weights, or a function of sigma that gives them.
WeightsLike: TypeAlias = Weights | Callable[[float], Weights]


@dataclass(frozen=True, eq=False)
class Supply:
    """The arguments ``points`` and ``weights``, either of which may be a function."""

    points: PointsLike
    weights: WeightsLike | None
    options: Options

    @property
    def is_drawn(self) -> bool:
        """Whether each step has points of its own."""
        return callable(self.points)

    @property
    def fixed_weights(self) -> Weights | None:
        """The weights, unless they depend on sigma."""
        return None if callable(self.weights) else self.weights

    def first_points(self) -> Points | Survey:
        """The points of the first step, from which the defaults are derived."""
        if callable(self.points):
            return self.points(Stream.POINTS.generator(self.options.seed))
        return self.points

    def source_at(self, first: Source, sigma: float, step: int) -> Source:
        """The weighted points of one step; ``first`` holds :meth:`first_points`."""
        source = first
        if callable(self.points):
            source = as_source(self.points(Stream.POINTS.generator(self.options.seed, step)))
            if source.shape[1] != first.shape[1]:
                raise InputError("The points drawn at each step must keep their dimension.")
            survey(source, missing=self.options.missing == "marginalise")  # checks the values
            source = source.weighted(self.fixed_weights)
        if callable(self.weights):
            source = source.weighted(self.weights(sigma))
        return source
