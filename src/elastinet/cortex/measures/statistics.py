"""Every statistic of a set of maps, gathered."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from elastinet._base.checks import one_of
from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.cortex.measures.development import coverage, critical_sigmas, local_tension
from elastinet.cortex.measures.gradients import crossing_angles, gradient_correlation, map_gradient
from elastinet.cortex.measures.maps import SEGREGATION, Maps
from elastinet.cortex.measures.pinwheels import (
    Pinwheels,
    cell_corners,
    find_pinwheels,
    zero_crossings,
)
from elastinet.cortex.measures.spacing import Spectrum, local_spacing

SPACINGS = ("fourier_peak", "spectral_mean", "wavelet")
_OD, _OR = "ocular_dominance", "orientation"
_PER_MAP = (
    "segregated", "wavelength", "wavelength_method", *SPACINGS, "anisotropy", "stripe_direction",
    "critical_sigma",
)  # fmt: skip
_OVERALL = (
    "pinwheels", "pinwheels_positive", "pinwheels_negative", "pinwheel_density",
    "pinwheel_density_spacing", "pinwheel_neighbour_distance", "pinwheel_same_sign_distance",
    "pinwheel_opposite_sign_distance", "pinwheel_border_distance",
    "pinwheel_border_distance_chance", "pinwheels_on_border", "pinwheels_on_border_chance",
    "crossing_angle", "gradient_correlation", "selectivity", "left_eye_share", "right_eye_share",
    "od_borders", "coverage", "local_tension",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """What :func:`measure` found. ``statistics["pinwheels"]`` reads from ``summary``.

    Attributes
    ----------
    summary : dict
        One flat row. A value is None where its map is absent or unsegregated.
    distributions : dict of arrays
        The values behind the means, for histograms.
    spectra : dict of Spectrum
        For each segregated map.
    """

    maps: Maps
    summary: dict[str, Any]
    pinwheels: Pinwheels | None
    distributions: dict[str, Floats] = field(default_factory=dict)
    spectra: dict[str, Spectrum] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __repr__(self) -> str:
        return f"Statistics({ {k: v for k, v in self.summary.items() if v is not None} })"


def measure(source: Maps | Run, spacing: str = "fourier_peak") -> Statistics:
    """Measure maps, or an experiment's run. Lengths are in pixels and angles in degrees.

    ``spacing`` is the estimate that pinwheel density is based on: "fourier_peak", "spectral_mean"
    or "wavelet".
    """
    one_of(spacing, SPACINGS, "spacing")
    maps = source if isinstance(source, Maps) else Maps.from_run(source)
    prefixes = {name: key_prefix(name) for name in (_OD, _OR, *maps.fields)}
    keys = [f"{prefix}_{key}" for prefix in prefixes.values() for key in _PER_MAP]
    has_pinwheels = maps.is_segregated(_OR) and maps.mask.ndim == 2
    found = find_pinwheels(maps) if has_pinwheels else None
    result = Statistics(maps, dict.fromkeys([*keys, *_OVERALL]), found)
    for name in maps.fields:
        _add_columns(result, name, prefixes[name])
    _add_preferences(result)
    _add_relations(result, prefixes)
    if found is not None:
        _add_pinwheels(result, found, spacing)
    if isinstance(source, Run):
        for name, sigma in critical_sigmas(source).items():
            result.summary[f"{prefixes[name]}_critical_sigma"] = sigma
        result.summary["coverage"] = coverage(source)
        _add_mean(result, "local_tension", local_tension(source))
    return result


def key_prefix(name: str) -> str:
    """How the summary's keys for a feature begin."""
    return {_OD: "od", _OR: "or"}.get(name, name)


def _add_mean(result: Statistics, key: str, values: Floats) -> None:
    known = values[np.isfinite(values)]
    if known.size:
        result.distributions[key], result.summary[key] = known, float(known.mean())


def _add_columns(result: Statistics, name: str, prefix: str) -> None:
    maps, summary = result.maps, result.summary
    summary[f"{prefix}_segregated"] = maps.is_segregated(name)
    if not maps.is_segregated(name):
        return
    result.spectra[name] = spectrum = Spectrum.of(maps, name)
    if name == _OR and maps.selectivity is None:  # harmonics would shorten any spectral mean
        method, wavelength = "fourier_peak", spectrum.fourier_peak
    elif maps.mask.all():  # the customary figure for a simulated sheet
        method, wavelength = "untapered_mean", Spectrum.of(maps, name, taper=False).spectral_mean
    else:
        method, wavelength = "spectral_mean", spectrum.spectral_mean
    summary[f"{prefix}_wavelength"], summary[f"{prefix}_wavelength_method"] = wavelength, method
    planar = ("anisotropy", "stripe_direction") if maps.mask.ndim == 2 else ()
    for key in ("spectral_mean", "fourier_peak", *planar):
        summary[f"{prefix}_{key}"] = getattr(spectrum, key)
    _add_mean(result, f"{prefix}_wavelet", local_spacing(maps, name, spectrum.fourier_peak))


def _add_preferences(result: Statistics) -> None:
    maps, summary = result.maps, result.summary
    if maps.is_segregated(_OR) and maps.selectivity is not None:
        _add_mean(result, "selectivity", maps.selectivity / maps.scales.get(_OR, 1))
    if maps.ocular_dominance is None:
        return
    values = maps.ocular_dominance[maps.mask]
    # A cortex that one eye has taken over has no columns, but its shares still mean something.
    if maps.is_segregated(_OD) or abs(values.mean()) > SEGREGATION * maps.scales.get(_OD, np.inf):
        summary["left_eye_share"] = float((values < 0).mean())
        summary["right_eye_share"] = float((values > 0).mean())
    if maps.is_segregated(_OD) and maps.mask.ndim == 1:
        summary["od_borders"] = len(zero_crossings(maps.ocular_dominance, maps.periodic))


def _add_relations(result: Statistics, prefixes: dict[str, str]) -> None:
    maps = result.maps
    gradients = {name: map_gradient(maps.fields[name], maps.periodic) for name in result.spectra}
    for pair in combinations([name for name in prefixes if name in gradients], 2):
        first, second = (gradients[name] for name in pair)
        stem = "" if pair == (_OD, _OR) else f"{prefixes[pair[0]]}_{prefixes[pair[1]]}_"
        result.summary[f"{stem}gradient_correlation"] = gradient_correlation(first, second)
        if maps.mask.ndim == 2:
            angles, weights = crossing_angles(first, second)
            if weights.any():
                result.summary[f"{stem}crossing_angle"] = float(np.average(angles, weights=weights))
                result.distributions[f"{stem}crossing_angle"] = angles
                result.distributions[f"{stem}crossing_angle_weights"] = weights


def _add_pinwheels(result: Statistics, found: Pinwheels, spacing: str) -> None:
    maps, summary = result.maps, result.summary
    summary["pinwheels"] = len(found)
    summary["pinwheels_positive"] = int((found.signs > 0).sum())
    summary["pinwheels_negative"] = int((found.signs < 0).sum())
    if not found.searched.any():
        return
    summary["pinwheel_density"] = (
        len(found) * summary[f"or_{spacing}"] ** 2 / int(found.searched.sum())
    )
    summary["pinwheel_density_spacing"] = spacing
    for word, sign in (("neighbour", 0), ("same_sign", 1), ("opposite_sign", -1)):
        _add_mean(result, f"pinwheel_{word}_distance", found.neighbour_distances(sign))
    if maps.is_segregated(_OD) and len(found):
        distances, chance = found.border_distances(maps.fields[_OD])
        _add_mean(result, "pinwheel_border_distance", distances)
        _add_mean(result, "pinwheel_border_distance_chance", chance)
        right = cell_corners(maps.fields[_OD], maps.periodic) > 0
        on_border = np.asarray(right.any(axis=0) & ~right.all(axis=0))
        summary["pinwheels_on_border"] = float(on_border[tuple(found.cells.T)].mean())
        summary["pinwheels_on_border_chance"] = float(on_border[found.searched].mean())
