"""Giving results back as data frames, to those who gave one."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from elastinet._base.checks import real_array
from elastinet._base.types import Floats

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd


def is_pandas_frame(value: object) -> "TypeGuard[pd.DataFrame]":
    """Decided without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def is_dask_frame(value: object) -> "TypeGuard[dd.DataFrame]":
    """Decided without importing Dask."""
    frames = sys.modules.get("dask.dataframe")
    return frames is not None and isinstance(value, frames.DataFrame)


def filled_frame(frame: "pd.DataFrame", filled: Floats) -> "pd.DataFrame":
    """The frame with each column that has gaps taken from ``filled``. The rest keep their types."""
    result = frame.copy()
    for column in np.flatnonzero(frame.isna().any()):
        result.isetitem(column, filled[:, column])
    return result


def filled_dask_frame(frame: "dd.DataFrame", impute: Callable[[Floats], Floats]) -> "dd.DataFrame":
    """A lazy frame of floats, since it is not yet known which columns have gaps."""
    import pandas as pd

    def of_partition(part: "pd.DataFrame") -> "pd.DataFrame":
        return pd.DataFrame(impute(real_array(part, "X")), part.index, part.columns)

    return frame.map_partitions(of_partition, meta=dict.fromkeys(frame.columns, float))
