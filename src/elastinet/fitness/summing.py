"""The fitness sums of any source of points."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from elastinet._base.types import Floats
from elastinet.fitness.choice import array_sums
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.product import ProductKernel
from elastinet.points.sets import ProductSet
from elastinet.points.sources import ProductSource, Rows, Source, sampled_rows

# A product's kernel is prepared once for each origin, and lasts as long as its points do.
_PRODUCT_KERNELS: WeakKeyDictionary[ProductSet, dict[bytes, ProductKernel]] = WeakKeyDictionary()


def fitness_sums(source: Source, mixture: Mixture, share: float = 1.0) -> Sums:
    """The sums over ``source``, or their estimate from an evenly spread ``share`` of its rows."""
    # A product with only one factor of several rows gains nothing from the product kernel.
    if isinstance(source, ProductSource) and max(source.points.sizes) < source.shape[0]:
        weights = np.ones(source.shape[0]) if source.weights is None else source.weights
        return _product_kernel(source.points, mixture.origin).sums(weights, mixture)
    if share < 1 and (sample := source.kept_sample(share)):
        return fitness_sums(sample, mixture)
    return source.reduce(partial(_chunk_sums, mixture, share))


def _product_kernel(points: ProductSet, origin: Floats) -> ProductKernel:
    kernels = _PRODUCT_KERNELS.setdefault(points, {})
    key = origin.tobytes()
    if key not in kernels:
        # The kernel holds a copy, since a reference to the key would keep the entry alive.
        kernels[key] = ProductKernel(ProductSet(points.factors), origin)
    return kernels[key]


def _chunk_sums(mixture: Mixture, share: float, rows: Rows) -> Sums:
    sample = sampled_rows(share, rows)
    return array_sums(sample.points, sample.weights, mixture)
