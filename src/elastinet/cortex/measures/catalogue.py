"""The keys of the statistics: their words, their units and their values by chance."""

import math
from dataclasses import dataclass

from elastinet.cortex.measures.maps import OCULAR_DOMINANCE, ORIENTATION

#: The unit of a length on the cortex. Such a statistic has a twin in millimetres.
PIXELS = "pixels"
_PREFIXES = {OCULAR_DOMINANCE: "od", ORIENTATION: "or"}


@dataclass(frozen=True)
class Entry:
    """What a statistic is called, its unit, and its value for unrelated or random maps."""

    words: str
    unit: str = ""
    chance: float | None = None

    @property
    def label(self) -> str:
        """The words with the unit, as for an axis."""
        return f"{self.words} ({self.unit})" if self.unit else self.words


#: Each map has these, after its prefix.
PER_MAP = {
    "segregated": Entry("Segregated"),
    "wavelength": Entry("Wavelength", PIXELS),
    "wavelength_method": Entry("Method of that wavelength"),
    "fourier_peak": Entry("Spacing by the Fourier peak", PIXELS),
    "spectral_mean": Entry("Spacing by the spectral mean", PIXELS),
    "wavelet": Entry("Spacing by wavelets", PIXELS),
    "anisotropy": Entry("Anisotropy"),
    "stripe_direction": Entry("Stripe direction", "degrees"),
    "critical_sigma": Entry("Emerges at σ"),
    "mean_wavelength": Entry("Mean wavelength", PIXELS),
}

#: Each pair of maps has these, after both prefixes. Ocular dominance and orientation need none.
PER_PAIR = {
    # Steep crossings are met more often, so the angle's density is its sine: its mean is a radian.
    "intersection_angle": Entry("Intersection angle", "degrees", math.degrees(1)),
    "intersection_angle_histogram": Entry("Shares of intersection angles"),
    "crossing_angle": Entry("Crossing angle over all pixels", "degrees", 45.0),
    "gradient_correlation": Entry("Correlation of the gradients", chance=0.0),
}

#: Each has a twin in column spacings.
PINWHEEL_DISTANCES = {
    "pinwheel_neighbour_distance": Entry("Nearest pinwheel", PIXELS),
    "pinwheel_same_sign_distance": Entry("Nearest of the same sign", PIXELS),
    "pinwheel_opposite_sign_distance": Entry("Nearest of the opposite sign", PIXELS),
    "pinwheel_neighbour_distance_corrected": Entry("Nearest pinwheel, corrected", PIXELS),
    "pinwheel_same_sign_distance_corrected": Entry("Nearest of the same sign, corrected", PIXELS),
    "pinwheel_opposite_sign_distance_corrected": Entry(
        "Nearest of the opposite sign, corrected", PIXELS
    ),
    "pinwheel_border_distance": Entry("Pinwheel to eye border", PIXELS),
    "pinwheel_border_distance_chance": Entry("Any point to eye border", PIXELS),
}

OVERALL = {
    "pinwheels": Entry("Pinwheels"),
    "pinwheels_positive": Entry("Pinwheels of positive sign"),
    "pinwheels_negative": Entry("Pinwheels of negative sign"),
    "pinwheel_density": Entry("Pinwheel density", "per squared spacing", math.pi),
    "pinwheel_density_spacing": Entry("Spacing used for pinwheel density"),
    "pinwheel_density_sd": Entry("Deviation of pinwheel density in one squared spacing"),
    "pinwheel_variability_coefficient": Entry("Variability of density: coefficient", chance=1.0),
    "pinwheel_variability_exponent": Entry("Variability of density: exponent", chance=0.5),
    **PINWHEEL_DISTANCES,
    **{f"{key}_spacings": Entry(e.words, "spacings") for key, e in PINWHEEL_DISTANCES.items()},
    "pinwheels_on_border": Entry("Share of pinwheels on an eye border"),
    "pinwheels_on_border_chance": Entry("Share of cells on an eye border"),
    "pinwheel_eye_bins": Entry("Pinwheels from eye centre to border"),
    **PER_PAIR,
    "orientation_histogram": Entry("Shares of orientations"),
    "selectivity": Entry("Mean orientation selectivity"),
    "left_eye_share": Entry("Left eye's share", chance=0.5),
    "right_eye_share": Entry("Right eye's share", chance=0.5),
    "od_borders": Entry("Eye borders"),
    "reversed_field_share": Entry("Share with reversed field sign", chance=0.5),
    "magnification": Entry("Median magnification", "pixels per unit of field"),
    "coverage": Entry("Coverage (0 is uniform)"),
    "local_tension": Entry("Mean local tension"),
}


def key_prefix(name: str) -> str:
    """How the summary's keys for a feature begin."""
    return _PREFIXES.get(name, name)


def feature_title(name: str) -> str:
    """A feature's name in words."""
    return name.replace("_", " ").capitalize()


def entry_of(key: str) -> Entry:
    """The entry for any key of a summary. A key that is not one is given as its own words."""
    if key in OVERALL:
        return OVERALL[key]
    if key == "pinwheels_per_mm2":
        return Entry("Pinwheel density", "per mm²")
    if key.endswith("_mm"):
        in_pixels = entry_of(key.removesuffix("_mm"))
        return Entry(in_pixels.words, in_pixels.unit.replace(PIXELS, "mm"))

    names = {prefix: name for name, prefix in _PREFIXES.items()}
    # The longer endings come first, since "mean_wavelength" also ends in "wavelength".
    endings = sorted((PER_MAP | PER_PAIR).items(), key=lambda item: -len(item[0]))
    for ending, entry in endings:
        if key.endswith(f"_{ending}"):
            prefix = key.removesuffix(f"_{ending}")
            title = feature_title(" ".join(names.get(word, word) for word in prefix.split("_")))
            words = entry.words[0].lower() + entry.words[1:]
            return Entry(f"{title}: {words}", entry.unit, entry.chance)
    return Entry(feature_title(key))
