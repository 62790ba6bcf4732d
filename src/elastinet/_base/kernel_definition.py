"""What a kernel is made from: a plain function, and the options that it is compiled with."""

from dataclasses import dataclass
from types import FunctionType


@dataclass(frozen=True)
class KernelOptions:
    """The arguments of ``compiled.kernel``."""

    fastmath: tuple[str, ...]
    inline: bool
    allocates: bool
    shared: bool


class KernelDefinition:
    """A function and its options. ``py_func`` is Numba's name for the plain function."""

    def __init__(self, function: FunctionType, options: KernelOptions) -> None:
        self.py_func = function
        self.options = options
