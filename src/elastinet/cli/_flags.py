"""Showing a command's flags where the library's messages name Python arguments."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module

import typer
from typer.core import TyperCommand

from elastinet._base.arguments import python_spelling, spelt_by


class Command(TyperCommand):
    """A subcommand. While it runs, the library's messages name its flags.

    Where a flag's name differs from the argument's, the subcommand's module says so in a table such
    as ``FLAGS = {"sample_weight": "--weights"}``.
    """

    def invoke(self, context: typer.Context) -> object:  # type: ignore[override]
        module = import_module(f"elastinet.cli.{self.name}")
        renamed = vars(module).get("FLAGS", {})
        with spelt_by(FlagSpelling.of(self, renamed)):
            return super().invoke(context)


@dataclass(frozen=True)
class FlagSpelling:
    """The flags of one command.

    ``flags`` is keyed by an argument's name, or by the name and a value as they are typed in
    Python, as in ``"matrix=False"``. An argument with no flag keeps its Python name.
    """

    flags: Mapping[str, str]

    @classmethod
    def of(cls, command: TyperCommand, renamed: Mapping[str, str]) -> "FlagSpelling":
        """Match each option to the argument of the same name, and then add those ``renamed``."""
        flags = {}
        for option in command.params:
            flag = option.opts[0]
            if not flag.startswith("--"):
                continue
            flags[str(option.name)] = flag
            if option.secondary_opts:
                flags[f"{option.name}=False"] = option.secondary_opts[0]
        return cls({**flags, **renamed})

    def __call__(self, name: str, value: object) -> str:
        in_python = python_spelling(name, value)
        if in_python in self.flags:
            return self.flags[in_python]
        if name not in self.flags:
            return in_python
        flag = self.flags[name]
        if value is ... or value is True:
            return flag
        if value is False or value is None:
            return f"no {flag}"
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        return f"{flag} {shlex.quote(str(value))}"
