"""Working through rows in blocks, on all cores, so that no N x M matrix is ever whole."""

from collections.abc import Callable

import numpy as np

from elastinet._base.threads import parallel_map
from elastinet._base.types import AnyArray

#: 2 MB of floats for each array of a block: near the cache, yet worth a call into NumPy.
_BLOCK_VALUES = 2**18


def in_blocks(function: Callable[[AnyArray], AnyArray], rows: AnyArray, width: int) -> AnyArray:
    """Apply a function that needs ``width`` numbers for each row, and join its results.

    ``rows`` may be the rows themselves, or their numbers.
    """
    length = max(1, _BLOCK_VALUES // width)
    if len(rows) <= length:
        return function(rows)
    blocks = [rows[start : start + length] for start in range(0, len(rows), length)]
    return np.concatenate(parallel_map(function, blocks))
