"""The charts on the page about cortical maps."""

import numpy as np

from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.cortex.measures.catalogue import feature_title
from elastinet.cortex.measures.development import map_strengths
from elastinet.cortex.measures.pinwheel_layout import EYE_BINS
from elastinet.cortex.measures.statistics import ANGLE_EDGES, ORIENTATION_BINS, Statistics
from elastinet.reports.charts import Chart, Series

_BINS = 12
# A spectrum is drawn out to this many times the frequency of its peak.
_SPECTRUM_REACH = 3
_RIGHT_ANGLE_MARKS = {float(angle): str(angle) for angle in range(0, 91, 30)}


def leading_charts(statistics: Statistics) -> list[Chart]:
    """The histograms that papers on cortical maps report, each with its level by chance."""
    charts = []
    if isinstance(shares := statistics["intersection_angle_histogram"], list):
        # The angle between unrelated contours, where they meet, has the sine as its density.
        by_chance = -np.diff(np.cos(np.radians(ANGLE_EDGES)))
        series = _bars_and_chance(ANGLE_EDGES, np.array(shares), by_chance)
        charts.append(Chart("Intersection angles", "degrees", "share", series, _RIGHT_ANGLE_MARKS))
    if isinstance(counts := statistics["pinwheel_eye_bins"], list):
        by_chance = np.full(EYE_BINS, sum(counts) / EYE_BINS)
        series = _bars_and_chance(np.arange(EYE_BINS + 1.0), np.array(counts), by_chance)
        marks = {0.5: "centre", EYE_BINS - 0.5: "border"}
        x_label = "fifths of each eye's area"
        charts.append(Chart("Pinwheels in the eyes' columns", x_label, "pinwheels", series, marks))
    if isinstance(shares := statistics["orientation_histogram"], list):
        edges = (np.arange(ORIENTATION_BINS + 1) - 0.5) * 180 / ORIENTATION_BINS
        by_chance = np.full(ORIENTATION_BINS, 1 / ORIENTATION_BINS)
        series = _bars_and_chance(edges, np.array(shares), by_chance)
        marks = {float(angle): str(angle) for angle in range(0, 180, 45)}
        charts.append(Chart("Preferred orientations", "degrees", "share of area", series, marks))
    return charts


def further_charts(statistics: Statistics) -> list[Chart]:
    """The spectra, and the distributions behind the other means."""
    values = statistics.distributions
    charts = []
    if statistics.spectra:
        charts.append(_spectra(statistics))
    if "crossing_angle" in values:
        shares = _shares(values["crossing_angle"], ANGLE_EDGES, values["crossing_angle_weights"])
        series = _bars_and_chance(ANGLE_EDGES, shares, np.full(len(shares), 1 / len(shares)))
        title = "Crossing angles over all pixels"
        charts.append(Chart(title, "degrees", "share", series, _RIGHT_ANGLE_MARKS))
    for key, title, unit in (
        ("pinwheel_border_distance", "Pinwheel to eye border", "pixels"),
        ("pinwheel_neighbour_distance", "Nearest pinwheel", "pixels"),
        ("selectivity", "Orientation selectivity", "strength"),
    ):
        if key in values:
            series = _histogram(values[key], values.get(f"{key}_chance"))
            charts.append(Chart(title, unit, "share", series))
    if "pinwheel_density_sd" in values:
        charts.append(_density_variation(statistics))
    return charts


def development_charts(run: Run) -> list[Chart]:
    """How the maps grew and the energy fell, step by step."""
    history = run.history
    steps = np.arange(1.0, len(history) + 1)
    x_label = f"step (σ from {history[0].sigma:.3g} to {history[-1].sigma:.3g})"
    charts = []
    # A run that is no experiment's has an energy, but its coordinates are no known features.
    by_feature = map_strengths(run) if "space" in run.metadata else {}
    strengths = [Series(steps, by_feature[name], name=feature_title(name)) for name in by_feature]
    if strengths:
        charts.append(Chart("Strength of each map", x_label, "share of the stimuli's", strengths))
    terms = {"energy": history.energy, "fitness": history.fitness, "tension": history.tension}
    series = [Series(steps, values, name=name) for name, values in terms.items()]
    return [*charts, Chart("Energy", x_label, "energy", series)]


def _spectra(statistics: Statistics) -> Chart:
    series = []
    for name, spectrum in statistics.spectra.items():
        frequencies, power = spectrum.radial
        near = frequencies < _SPECTRUM_REACH / spectrum.fourier_peak
        relative = power[near] / power.max()
        series.append(Series(frequencies[near], relative, name=feature_title(name)))
    return Chart("Power spectra", "cycles per pixel", "power over its peak", series)


def _density_variation(statistics: Statistics) -> Chart:
    areas = statistics.distributions["pinwheel_density_sd_areas"]
    deviations = statistics.distributions["pinwheel_density_sd"]
    independent = np.sqrt(statistics.number("pinwheel_density") / areas)
    doublings = np.log2(areas)
    series = [Series(doublings, deviations), Series(doublings, independent, "chance")]
    marks = {float(np.log2(area)): f"{area:g}" for area in areas}
    x_label = "area (squared spacings)"
    return Chart("Variation of pinwheel density", x_label, "standard deviation", series, marks)


def _histogram(values: Floats, by_chance: Floats | None) -> list[Series]:
    top = values.max() if by_chance is None else max(values.max(), by_chance.max())
    edges = np.linspace(0, top or 1, _BINS + 1)
    if by_chance is None:
        return [Series(edges, _shares(values, edges), "bars")]
    return _bars_and_chance(edges, _shares(values, edges), _shares(by_chance, edges))


def _shares(values: Floats, edges: Floats, weights: Floats | None = None) -> Floats:
    totals = np.histogram(values, edges, weights=weights)[0]
    return totals / totals.sum()


def _bars_and_chance(edges: Floats, heights: Floats, by_chance: Floats) -> list[Series]:
    """A histogram, and over it the outline of the one that chance would give."""
    outline = Series(np.repeat(edges, 2)[1:-1], np.repeat(by_chance, 2), "chance")
    return [Series(edges, heights, "bars"), outline]
