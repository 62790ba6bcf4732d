"""Errors and warnings. Each message names the cause and the remedy."""


class ElastinetError(Exception):
    """The base of every error that elastinet raises on purpose."""


class InputError(ElastinetError, ValueError):
    """An argument or a file cannot be used."""


class TooLargeError(InputError, MemoryError):
    """A size is past a stated limit or the machine's memory; nothing was allocated for it."""


class DivergenceError(ElastinetError, RuntimeError):
    """A solver moved away from the solution, or could not reach it."""


class MissingExtraError(ElastinetError, ImportError):
    """An optional dependency is needed and not installed."""


class ElastinetWarning(UserWarning):
    """The base of every warning that elastinet gives."""


class SawtoothWarning(ElastinetWarning):
    """A net was built on a stencil that leaves the highest frequency unpenalised."""


class ConvergenceWarning(ElastinetWarning):
    """An iteration stopped at its limit, short of its tolerance."""
