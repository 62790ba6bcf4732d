"""Type aliases."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]
#: Indices for kernels, which then need not test whether one counts from the end.
Unsigned: TypeAlias = NDArray[np.unsignedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
FilePath: TypeAlias = str | PathLike[str]
#: An array of any type of element, such as one read from a file.
AnyArray: TypeAlias = NDArray[Any]
#: A grid's shape: a length, a length for each axis, or text such as "20x20".
Shape: TypeAlias = int | Sequence[int] | str
#: Anything that JSON can hold.
Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"
