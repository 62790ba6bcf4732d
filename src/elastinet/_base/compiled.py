"""The one way in which kernels are compiled, and the time that compiling takes.

Numba is imported when a kernel is first called, so that code which calls none never pays for it.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from types import FunctionType
from typing import TypeVar, cast

from elastinet._base.kernel_definition import KernelDefinition, KernelOptions

Function = TypeVar("Function", bound=Callable[..., object])

#: Lets sums be reordered, and so vectorised. NaN and infinity keep their meaning.
REORDER = frozenset({"reassoc", "contract"})

_dispatcher_lock = threading.RLock()
_compile_hooks: list[Callable[[], None]] = []


def kernel(
    *,
    fastmath: Collection[str] = (),
    inline: bool = False,
    allocates: bool = True,
    shared: bool = False,
) -> Callable[[Function], Function]:
    """Compile a function on first call. It releases the GIL, and is cached on disk if possible.

    Parameters
    ----------
    fastmath : collection of str
        LLVM's fast-math flags, such as ``REORDER``.
    inline : bool
        Whether other kernels always take in its body instead of calling it.
    allocates : bool
        False spares a kernel that makes no array reference counting, which is slow in inner loops.
    shared : bool
        True for a kernel that both Python and other kernels call, so that it is compiled only once.
    """
    options = KernelOptions(tuple(sorted(fastmath)), inline, allocates, shared)

    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(cast(FunctionType, function), options))

    return decorate


def compile_seconds() -> float:
    """The wall-clock seconds that this process has spent compiling kernels and loading them."""
    return _clock.read()


def working_time() -> float:
    """Like ``time.perf_counter``, but it stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _clock.read()


@contextmanager
def on_compile(hook: Callable[[], None]) -> Iterator[None]:
    """Within this context, call ``hook`` before compiling any kernel that is not in the cache."""
    _compile_hooks.append(hook)
    try:
        yield
    finally:
        _compile_hooks.remove(hook)


class Kernel(KernelDefinition):
    """A function that Numba compiles.

    It has two of Numba's dispatchers. Python calls one, whose code is cached on disk. Other kernels
    call the second, which lacks the wrapper for Python's objects and so is much quicker to compile.
    """

    def __init__(self, function: FunctionType, options: KernelOptions) -> None:
        super().__init__(function, options)
        self._for_python: Callable[..., object] | None = None
        self._for_kernels: Callable[..., object] | None = None
        update_wrapper(self, function)

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return (self._for_python or self.dispatcher)(*arguments, **keywords)

    def __reduce__(self) -> str:
        """Pickle by name, as a plain function is."""
        return self.py_func.__name__

    @property
    def dispatcher(self) -> Callable[..., object]:
        """The dispatcher that Python calls."""
        with _dispatcher_lock, _clock.running():
            if self._for_python is None:
                dispatcher = self._new_dispatcher(wrapped=True)
                # The cache rests on Numba's internals. Without it, each process compiles.
                with suppress(Exception):
                    from elastinet._base.kernel_cache import attach_cache

                    attach_cache(dispatcher, self)
                self._for_python = dispatcher
            return self._for_python

    @property
    def callee(self) -> Callable[..., object]:
        """The dispatcher that other kernels call. Python must never call it."""
        if self.options.shared:
            return self.dispatcher
        with _dispatcher_lock:
            if self._for_kernels is None:
                self._for_kernels = self._new_dispatcher(wrapped=False)
            return self._for_kernels

    def _new_dispatcher(self, *, wrapped: bool) -> Callable[..., object]:
        import numba

        from elastinet._base.kernel_stamps import uniquely_named

        _introduce_to_numba()
        tuning = {
            "forceinline": self.options.inline,
            "_nrt": self.options.allocates,
            "no_cpython_wrapper": not wrapped,
            "no_cfunc_wrapper": True,
        }
        return numba.njit(
            uniquely_named(self.py_func),
            nogil=True,
            error_model="numpy",
            fastmath=set(self.options.fastmath),
            **{name: value for name, value in tuning.items() if _numba_has_option(name)},
        )


def _numba_has_option(name: str) -> bool:
    """Options that only save time are left out if Numba has dropped them."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


@cache
def _introduce_to_numba() -> None:
    """Let kernels call one another, and have Numba report when it compiles."""
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(Kernel)(lambda called, _: numba.typeof(called.callee))
    with suppress(Exception):  # only the clock and the hooks would be lost
        # Numba holds this lock both to compile and to load from a cache.
        _listen("numba:compiler_lock", _clock.start, _clock.stop)
        _listen("numba:compile", _call_hooks, lambda: None)


def _listen(kind: str, at_start: Callable[[], None], at_end: Callable[[], None]) -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            at_start()

        def on_end(self, _: object) -> None:
            at_end()

    event.register(kind, Listener())


def _call_hooks() -> None:
    for hook in _compile_hooks:
        hook()


class _Stopwatch:
    """Runs while any thread is between ``start`` and ``stop``, so overlaps count once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._started = 0.0
        self._total = 0.0

    def start(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._started = time.perf_counter()
            self._depth += 1

    def stop(self) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._started
            # Another thread may have been compiling already when the listener was installed.
            self._depth = max(self._depth - 1, 0)

    def read(self) -> float:
        with self._lock:
            if self._depth == 0:
                return self._total
            return self._total + time.perf_counter() - self._started

    @contextmanager
    def running(self) -> Iterator[None]:
        self.start()
        try:
            yield
        finally:
            self.stop()


_clock = _Stopwatch()
