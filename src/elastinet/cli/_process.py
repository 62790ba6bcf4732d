"""Starting and ending a process that exists only to run one command.

Imports and tidying up take longer than a short command's work. These savings change the whole
interpreter, so they are for the program alone, and never for a caller of ``main``.
"""

import atexit
import gc
import os
import sys
import threading
from importlib import import_module
from types import ModuleType
from typing import NoReturn

# Imports make many objects and little garbage, so Python's habit of sweeping every few hundred is
# wasted on them. The first sweep waits until they are all done, and later ones are rare too.
_OBJECTS_BEFORE_FIRST_SWEEP = 700_000
_OBJECTS_BETWEEN_SWEEPS = 100_000
#: Importing SciPy touches every name in NumPy, and would load these, which no command uses.
_UNUSED_PARTS_OF_NUMPY = ("f2py", "testing", "polynomial", "ctypeslib", "char", "rec")


def begin() -> None:
    """Call this before any heavy import."""
    gc.set_threshold(_OBJECTS_BEFORE_FIRST_SWEEP)
    gc.callbacks.append(lambda *_: gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS))
    # OpenBLAS's idle threads spin for 2^n cycles before they sleep. Its own n takes up a core.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")


def defer_unused_imports() -> None:
    """Leave some parts of NumPy to be imported when something in them is used."""
    import numpy

    for name in _UNUSED_PARTS_OF_NUMPY:
        vars(numpy).setdefault(name, _DeferredModule(f"numpy.{name}"))


def end(code: int) -> NoReturn:
    """Exit as Python would, but without freeing every module and object in turn."""
    is_watched = sys.gettrace() or "cProfile" in sys.modules or sys.flags.inspect
    if is_watched:
        sys.exit(code)  # a debugger or a profiler has work to do afterwards
    try:
        threading._shutdown()  # type: ignore[attr-defined]
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
    except Exception:
        sys.exit(code)
    os._exit(code)


class _DeferredModule(ModuleType):
    """Stands in as an attribute of its package, until a real import takes its place."""

    def __getattr__(self, name: str) -> object:
        return getattr(import_module(self.__name__), name)
