"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from elastinet._base.errors import MissingExtraError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. "
            f'In a clone of elastinet, run: pip install ".[{extra}]"'
        ) from error
