"""The kernel for a Cartesian product of points, such as the stimuli of a cortex.

A Gaussian factorises over such a set. Arrange the points in a grid, with a row for each combination
of the wide factors (the visual field) and a column for each combination of the rest (the features).
Let U and V hold the Gaussians of the rows and of the columns, with a column for each centroid.

- Every point's normaliser, its sum of Gaussians, is an entry of Z = U V'.
- With R = weights / Z, the responsibilities summed along each row are (R V) * U, and those summed
  down each column are (R' U) * V. The moments follow from these.

So a step is three matrix products, in two passes over the centroids, with few exponentials. On an
evenly spaced field, additions take the place of one product. Each pass takes a pack of neighbouring
centroids at a time, and visits only the rows in its reach.
"""

from elastinet.fitness.product.kernel import ProductKernel

__all__ = ["ProductKernel"]
