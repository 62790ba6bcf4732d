"""What both methods are given, and what both give back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from elastinet._base.types import FilePath, Floats
from elastinet.annealing.history import History
from elastinet.annealing.loop import Annealer
from elastinet.annealing.run import Run
from elastinet.modelling.samples import Sample
from elastinet.nets import Net
from elastinet.points.sources import LocalSource
from elastinet.points.survey import Survey

#: A named start, or M x D centroids.
Init: TypeAlias = Literal["pca", "random"] | Floats
#: With fewer rows than this for each centroid, a refit takes a second update, in which the other
#: rows can take over the centroids of those left out.
_CROWDED = 2


@dataclass(frozen=True)
class Monitoring:
    """The arguments of :meth:`Annealer.run`."""

    callback: Callable[[Annealer], object] | None = None
    checkpoint: FilePath | None = None
    resume: bool = False

    def run(self, annealer: Annealer) -> Run:
        """Take every step."""
        return annealer.run(self.callback, self.checkpoint, self.resume)


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealed:
    """A net after annealing on ``data``, in standardised units.

    ``net``, ``sigma`` and ``beta`` are those of a further step, and ``mass`` is the weight of rows
    on each centroid.
    """

    data: Survey
    net: Net
    sigma: float
    beta: float
    centroids: Floats
    mass: Floats
    history: History
    converged: bool

    def refitted(self, rows: Sample) -> Floats:
        """The centroids as they settle on these rows alone, weighted up to stand for all."""
        weights = rows.weights * (self.data.weight / rows.weights.sum())
        annealer = Annealer(
            replace(self.data, source=LocalSource(rows.points, weights)),
            self.net,
            init=self.centroids,
            sigmas=[self.sigma],
            beta=self.beta,
            cycles=1 if len(rows) >= _CROWDED * self.net.size else 2,
            missing="marginalise",
        )
        annealer.step()
        return annealer.centroids


def in_standard_units(net: Net, scale: Floats) -> Net:
    """The net with its anchors and tethers divided by ``scale``, as the rows are."""
    if net.anchors.size:
        net = replace(net, anchor_positions=net.anchor_positions / scale)
    if net.tethers is not None:
        net = replace(net, tethers=replace(net.tethers, positions=net.tethers.positions / scale))
    return net
