"""Small charts for a page, written as SVG.

Matplotlib would draw these well, but importing it and drawing nine small axes takes longer than
growing the default cortex. Figures that are saved as files are drawn by Matplotlib.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from elastinet._base.types import Floats

# The drawing's size, and the edges of the plot within it, in SVG's units. y runs downwards.
_WIDTH = 368
_HEIGHT = 250
_LEFT = 58
_RIGHT = 352
_TOP = 50
_BOTTOM = 204
_MOST_TICKS = 5
# A longer line is thinned to this many points, which is two for each unit of the plot's width.
_MOST_POINTS = 600
_LINE_COLOURS = ("#1f4e79", "#e08a1e", "#2a9d8f", "#7b5ea7", "#55606c")
_BAR_COLOUR = "#9aa3ad"
_CHANCE_COLOUR = "#d1495b"


@dataclass(frozen=True, eq=False)
class Series:
    """Values to draw, and their name in the legend if they have one.

    For ``"bars"``, ``x`` holds the edges and is one longer than ``y``. ``"chance"`` is a line in
    the colour that a page keeps for what chance would give.
    """

    x: Floats
    y: Floats
    kind: Literal["line", "bars", "chance"] = "line"
    name: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on shared axes. ``x_marks`` puts words at values of x, in place of round numbers."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_marks: Mapping[float, str] | None = None

    def svg(self) -> str:
        """The chart as an element of a page. Its text is escaped."""
        x = _Scale.spanning([series.x for series in self.series], _LEFT, _RIGHT)
        y = _Scale.spanning([np.zeros(1), *(series.y for series in self.series)], _BOTTOM, _TOP)
        root = Element("svg", viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img")
        root.attrib |= {"aria-label": self.title, "font-size": "12", "text-anchor": "middle"}
        _text(root, self.title, (_LEFT + _RIGHT) / 2, 20).set("font-size", "15")
        self._draw_series(root, x, y)
        self._draw_axes(root, x, y)
        return tostring(root, encoding="unicode")

    def _draw_series(self, root: Element, x: "_Scale", y: "_Scale") -> None:
        legend = _text(root, "", (_LEFT + _RIGHT) / 2, _TOP - 11)
        for index, series in enumerate(self.series):
            if series.kind == "bars":
                # The outline climbs from the axis, along the top of each bar, and down again.
                heights = np.concatenate([[0], np.repeat(series.y, 2), [0]])
                outline = _line(root, x.place(np.repeat(series.x, 2)), y.place(heights))
                outline.attrib |= {"fill": _BAR_COLOUR, "stroke": _LINE_COLOURS[0]}
                continue
            colour = _LINE_COLOURS[index % len(_LINE_COLOURS)]
            if series.kind == "chance":
                colour = _CHANCE_COLOUR
            line = _line(root, x.place(series.x), y.place(series.y))
            line.attrib |= {"stroke": colour, "stroke-width": "2", "stroke-linecap": "round"}
            if series.name:
                SubElement(legend, "tspan", fill=colour, dx="6").text = f"— {series.name}"

    def _draw_axes(self, root: Element, x: "_Scale", y: "_Scale") -> None:
        _line(root, [_LEFT, _LEFT, _RIGHT], [_TOP, _BOTTOM, _BOTTOM])
        for value, words in (self.x_marks or x.ticks()).items():
            (across,) = x.place([value])
            _line(root, [across, across], [_BOTTOM, _BOTTOM + 4])
            _text(root, words, across, _BOTTOM + 17)
        for value, words in y.ticks().items():
            (down,) = y.place([value])
            _line(root, [_LEFT - 4, _LEFT], [down, down])
            _text(root, words, _LEFT - 7, down + 4).set("text-anchor", "end")
        _text(root, self.x_label, (_LEFT + _RIGHT) / 2, _BOTTOM + 35)
        _text(root, self.y_label, -(_TOP + _BOTTOM) / 2, 12).set("transform", "rotate(-90)")


@dataclass(frozen=True)
class _Scale:
    """Values from ``low`` to ``high`` are drawn from ``start`` to ``end``."""

    low: float
    high: float
    start: float
    end: float

    @classmethod
    def spanning(cls, arrays: Sequence[Floats], start: float, end: float) -> "_Scale":
        values = np.concatenate(arrays)
        finite = values[np.isfinite(values)]
        low = float(finite.min())
        high = float(finite.max())
        if low == high:
            high += 1
        return cls(low, high, start, end)

    def place(self, values: Floats | Sequence[float]) -> Floats:
        shares = (np.asarray(values) - self.low) / (self.high - self.low)
        return self.start + shares * (self.end - self.start)

    def ticks(self) -> dict[float, str]:
        """A few round values within the range."""
        least_step = (self.high - self.low) / _MOST_TICKS
        power = 10.0 ** math.floor(math.log10(least_step))
        step = min(k * power for k in (1, 2, 5, 10, 20) if k * power >= least_step)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return {k * step: f"{k * step:.4g}" for k in multiples}


def _line(root: Element, x: Floats | Sequence[float], y: Floats | Sequence[float]) -> Element:
    points = np.column_stack([x, y])
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) > _MOST_POINTS:
        points = points[np.linspace(0, len(points) - 1, _MOST_POINTS).astype(int)]
    if len(points) == 1:
        # A line from a point to itself is drawn as a dot.
        points = np.repeat(points, 2, axis=0)
    listed = " ".join(f"{across:.1f},{down:.1f}" for across, down in points.tolist())
    return SubElement(root, "polyline", points=listed, fill="none", stroke="#1d232a")


def _text(root: Element, words: str, x: float, y: float) -> Element:
    element = SubElement(root, "text", x=f"{x:.1f}", y=f"{y:.1f}")
    element.text = words
    return element
