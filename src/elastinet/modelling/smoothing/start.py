"""Where the centroids begin."""

import numpy as np

from elastinet._base.types import Floats
from elastinet.modelling.latent import Latent
from elastinet.points.survey import Survey

#: Noise, in each column's spread, that lets a net leave a symmetry of the data.
_NOISE = 1e-3
#: A principal variance below this share of the first is rounding error.
_FLAT = 1e-12
#: Where the data have fewer dimensions than the net, its further axes are laid along the same
#: directions again, this much shorter each time, so that no two centroids coincide.
_OVERLAY = 0.05


def principal_start(
    latent: Latent, data: Survey, spreads: Floats, seed: int, guide: Floats
) -> Floats:
    """The net laid flat along the principal axes, its longest axis along the first.

    Each axis may run either way. It takes the way that agrees with ``guide``: M x D positions,
    NaN where there is none.
    """
    variances, axes = data.principal
    rank = max(1, int((variances > _FLAT * variances[0]).sum()))
    wanted = np.nan_to_num(guide - data.mean)
    centroids = data.mean + _NOISE * _noise(latent, spreads, seed)
    for number, function in enumerate(_layout(latent)):
        overlays, axis = divmod(number, rank)
        direction = _OVERLAY**overlays * np.sqrt(variances[axis]) * axes[axis]
        if function @ wanted @ direction < 0:
            direction = -direction
        centroids += np.outer(function, direction)
    return centroids


def random_start(latent: Latent, data: Survey, spreads: Floats, seed: int) -> Floats:
    """Independent Gaussian centroids with the data's mean and spreads."""
    return data.mean + _noise(latent, spreads, seed)


def _noise(latent: Latent, spreads: Floats, seed: int) -> Floats:
    """No numbers are drawn for a constant column, so that it leaves the map as it is without."""
    noise = np.zeros((latent.net.size, len(spreads)))
    shape = (latent.net.size, np.count_nonzero(spreads))
    noise[:, spreads > 0] = np.random.default_rng(seed).standard_normal(shape)
    return noise * spreads


def _layout(latent: Latent) -> list[Floats]:
    """Smooth functions over the net, of mean zero and variance one, the longest axis first.

    A periodic axis gives a cosine, and after all the other axes a sine, which make it a circle.
    """
    mask = latent.net.mask
    lengths = latent.net.shape if latent.net.coordinates is not None else (1, 1)
    functions = []
    sines = []
    for axis in np.argsort(np.negative(lengths), kind="stable"):
        along = latent.coordinates[:, axis]
        if latent.periods[axis]:
            angles = 2 * np.pi * along / latent.periods[axis]
            functions.append(np.cos(angles))
            sines.append(np.sin(angles))
        else:
            functions.append(along)
    varying = [function for function in functions + sines if function[mask].std() > 1e-9]
    return [(function - function[mask].mean()) / function[mask].std() for function in varying]
