"""Column spacing and stripe direction, from a map's spectrum and from wavelets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, ndimage

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.cortex.measures.maps import Field, Maps

# The share of the sheet's width over which a map is faded out towards an edge.
_TAPER = 0.15
# A wavelet's frequency over its bandwidth; its directions in a half turn; its scales in an octave.
_SHARPNESS = 5.0
_DIRECTIONS = 10
_SCALES_PER_OCTAVE = 4


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A map's power at each wave vector, in cycles per pixel."""

    power: Floats
    frequencies: tuple[Floats, ...]
    resolution: float

    @classmethod
    def of(cls, maps: Maps, name: str, *, taper: bool = True) -> "Spectrum":
        """The spectrum of the feature ``name``.

        ``taper`` fades the map out towards open edges and the mask, whose steps add short waves.
        """
        field, window = _segregated(maps, name), _window(maps) if taper else 1.0 * maps.mask
        centred = window * (field - np.average(field, weights=window))
        shape, frequencies = _padded(maps, 2 if taper else 1)
        power = np.abs(fft.fftn(centred, shape)) ** 2
        return cls(power, frequencies, maps.mask.sum() ** (-1 / field.ndim))

    @cached_property
    def spectral_mean(self) -> float:
        """sum(P) / sum(P |k|). Noise, and the sharp turns of a map of angles alone, shorten it."""
        return float(self.power.sum() / np.vdot(self.power, self._radii))

    @cached_property
    def fourier_peak(self) -> float:
        """The wavelength at the centre of the highest peak of :attr:`radial`."""
        frequencies, power = self.radial
        top = int(power.argmax())
        low = np.flatnonzero(power < power[top] / 3)
        peak = slice(low[low < top].max(initial=-1) + 1, low[low > top].min(initial=len(power)))
        return float(1 / np.average(frequencies[peak], weights=power[peak] - power[top] / 3))

    @cached_property
    def radial(self) -> tuple[Floats, Floats]:
        """Frequencies, and the power in the ring at each, lightly smoothed."""
        width = self.resolution / 8
        rings = np.bincount(np.rint(self._radii / width).astype(int).ravel(), self.power.ravel())
        return np.arange(len(rings)) * width, ndimage.gaussian_filter1d(rings, 4, mode="constant")

    @property
    def anisotropy(self) -> float:
        """From 0, where waves run every way alike, to 1 for parallel stripes."""
        return abs(self._axis)

    @property
    def stripe_direction(self) -> float:
        """Degrees from the column axis towards the row axis, along which stripes run."""
        return float((np.degrees(np.angle(self._axis)) / 2 + 90) % 180)

    @cached_property
    def _radii(self) -> Floats:
        return np.sqrt(sum(along**2 for along in self.frequencies))

    @cached_property
    def _axis(self) -> complex:
        rows = self.frequencies[0] if len(self.frequencies) == 2 else 0
        doubled = (self.frequencies[-1] + 1j * rows) ** 2 / np.maximum(self._radii, 1e-100) ** 2
        return complex(np.vdot(self.power, doubled) / self.power.sum())


def local_spacing(maps: Maps, name: str, around: float | None = None) -> Floats:
    """At each pixel, the wavelength at which Morlet wavelets find most power; NaN off the mask.

    The search runs an octave each way from ``around``, which is the Fourier peak by default.
    """
    field = _segregated(maps, name)
    around = around or Spectrum.of(maps, name).fourier_peak
    shape, frequencies = _padded(maps, 1 + min(1, 2 * around / min(field.shape)))
    waves = fft.fftn(((field - field[maps.mask].mean()) * maps.mask).astype(np.complex64), shape)
    waves /= np.abs(waves).max()
    turns = 2 if np.iscomplexobj(field) else 1
    count = turns * (_DIRECTIONS if field.ndim == 2 else 1)
    angles = np.arange(count) * turns * np.pi / count
    directions = np.column_stack([np.sin(angles), np.cos(angles)])[:, -field.ndim :]

    # Long waves need few samples, so each axis keeps only the frequencies that a wavelet can reach.
    kept = [np.flatnonzero(np.abs(along) <= 3.2 / around) for along in frequencies]
    waves, frequencies = waves[np.ix_(*kept)], np.ix_(*map(np.take, frequencies, kept))
    octaves = np.linspace(-1, 1, 2 * _SCALES_PER_OCTAVE + 1)
    energy = np.zeros((len(octaves), *waves.shape))
    for total, frequency in zip(energy, 2**-octaves / around, strict=True):
        for direction in directions:
            filtered = waves
            for along, centre in zip(frequencies, direction, strict=True):
                gain = np.exp(
                    -0.5 * np.minimum((_SHARPNESS * (along / frequency - centre)) ** 2, 60)
                )
                filtered = filtered * gain.astype(np.float32)
            total += np.abs(fft.ifftn(filtered)) ** 2
        total /= frequency ** ((field.ndim - 1) / 2)  # wider wavelets overlap in more directions

    places = np.indices(field.shape) * np.divide(waves.shape, shape).reshape(-1, *[1] * field.ndim)
    best = _peak(around * 2**octaves, np.log(energy + 1e-300))
    return np.where(
        maps.mask, ndimage.map_coordinates(best, places, order=1, mode="grid-wrap"), np.nan
    )


def _peak(wavelengths: Floats, values: Floats) -> Floats:
    """The wavelength of the maximum along the first axis. For one wave, it lies on a parabola."""
    top = np.clip(values.argmax(axis=0), 1, len(values) - 2)
    before, at, after = (np.take_along_axis(values, top[None] + k, 0)[0] for k in (-1, 0, 1))
    low, middle, high = (wavelengths[top + k] for k in (-1, 0, 1))
    rise, fall = (at - before) / (middle - low), (after - at) / (high - middle)
    return np.clip(
        (low + middle + (high - low) * rise / np.maximum(rise - fall, 1e-12)) / 2, low, high
    )


def _segregated(maps: Maps, name: str) -> Field:
    if not maps.is_segregated(one_of(name, maps.fields, "map")):
        raise InputError(f"The {name} map is unsegregated, so it has no column spacing.")
    return np.where(maps.mask, maps.fields[name], 0)


def _window(maps: Maps) -> Floats:
    """One well inside the mask, falling smoothly to zero at its edge."""
    if maps.mask.all() and all(maps.periodic):
        return np.ones(maps.mask.shape)
    reach = _TAPER * maps.mask.sum() ** (1 / maps.mask.ndim)
    margin, padded = int(reach) + 1, maps.mask
    for axis, wraps in enumerate(maps.periodic):
        widths = [(margin, margin) if k == axis else (0, 0) for k in range(padded.ndim)]
        padded = np.pad(padded, widths, mode="wrap") if wraps else np.pad(padded, widths)
    depth = ndimage.distance_transform_edt(padded)[(slice(margin, -margin),) * padded.ndim]
    return np.sin(np.pi / 2 * np.minimum(depth / reach, 1)) ** 2


def _padded(maps: Maps, factor: float) -> tuple[list[int], tuple[Any, ...]]:
    """The shape of a transform that lengthens the open axes, and its frequencies."""
    shape = [
        length if wraps or factor == 1 else fft.next_fast_len(round(factor * length))
        for length, wraps in zip(maps.mask.shape, maps.periodic, strict=True)
    ]
    return shape, np.ix_(*map(fft.fftfreq, shape))
