"""Optional dependencies."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from elastinet._base.errors import MissingExtraError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        is_installed = find_spec(module.partition(".")[0]) is not None
        if is_installed and not isinstance(error, ModuleNotFoundError):
            raise MissingExtraError(
                f"{purpose} needs {module}, which is installed but cannot be imported ({error}). "
                f"Install the '{extra}' extra again."
            ) from error
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. "
            f'In a clone of elastinet, run: pip install ".[{extra}]"'
        ) from error
