"""Assembling the subcommands, and turning errors into one message and an exit code."""

import errno
import gc
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer.core import TyperCommand

from elastinet._base.arguments import spelt_by
from elastinet._base.errors import ElastinetError
from elastinet.cli._console import note
from elastinet.cli._flags import FlagSpelling


def run() -> NoReturn:
    """The program's entry. Sweeping up its many imports would take a fifth of a short run."""
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, and exit with 0, with 2 for bad input, or with 130 if interrupted."""
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # a user's names may not fit the terminal's charset
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _build_app()(args=arguments, prog_name="elastinet")
        except ElastinetError as error:
            _fail(str(error))
        except OSError as error:
            _fail(_describe(error))
        except MemoryError:
            _fail("The machine ran out of memory. Use a smaller net or fewer points.")
    sys.exit(0)


def _build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not found.name.startswith("_"):
            module = import_module(f"elastinet.cli.{found.name}")
            settings = getattr(module, "CONTEXT_SETTINGS", None)
            app.command(found.name, cls=_Command, context_settings=settings)(module.command)
    return app


class _Command(TyperCommand):
    """While it runs, the library's messages name its flags."""

    def invoke(self, context: typer.Context) -> object:  # type: ignore[override]
        module = import_module(f"elastinet.cli.{self.name}")
        with spelt_by(FlagSpelling.of(self, vars(module).get("FLAGS", {}))):
            return super().invoke(context)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"elastinet {version('elastinet')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Generalised elastic nets: cortical maps, data modelling, tours and stencils."""


def _describe(error: OSError) -> str:
    remedy = {
        errno.ENOSPC: "Free some space and run the command again.",
        errno.EFBIG: "Raise the limit on file size and run the command again.",
    }.get(error.errno or 0, "Check the path and its permissions.")
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. {remedy}"


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"Warning: {message}")


def _fail(message: str) -> NoReturn:
    note(f"Error: {message}")
    sys.exit(2)
