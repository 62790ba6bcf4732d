"""A Sphinx extension that writes the reference: from each ``__all__``, and each command's help."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from sphinx.application import Sphinx
from sphinx.config import Config

import elastinet


def setup(app: Sphinx) -> dict[str, bool]:
    """Write the pages before autosummary looks for them."""
    app.connect("config-inited", _write_pages)
    return {"parallel_read_safe": True}


def _write_pages(app: Sphinx, _: Config) -> None:
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    exported = [getattr(elastinet, name) for name in elastinet.__all__]
    modules = [elastinet, *filter(inspect.ismodule, exported)]
    for module in modules:
        (folder / f"{module.__name__}.rst").write_text(_module_page(module), "utf-8")
    (folder / "commands.rst").write_text(_commands_page(), "utf-8")


def _module_page(module: ModuleType) -> str:
    lines = [
        _heading(module.__name__, "="),
        f".. automodule:: {module.__name__}\n   :no-members:\n",
    ]
    for title, belongs in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        names = [name for name in _own_names(module) if belongs(getattr(module, name))]
        if names:
            lines.append(_heading(title, "-"))
            lines.append(".. autosummary::\n   :toctree: generated\n   :nosignatures:\n")
            lines.extend(f"   {name}" for name in sorted(names))
            lines.append("")
    return "\n".join(lines)


def _own_names(module: ModuleType) -> list[str]:
    """A name that the top level also exports is described there alone."""
    if module is elastinet:
        return module.__all__
    at_top = [getattr(elastinet, name) for name in elastinet.__all__]
    return [name for name in module.__all__ if getattr(module, name) not in at_top]


def _commands_page() -> str:
    overview = _help()
    commands = re.findall(r"^  (\w+)  ", overview.partition("Commands:")[2], re.MULTILINE)
    lines = [
        _heading("Commands", "="),
        "Results go to standard output, and progress and notes to standard error. With ``--json``",
        "the result is one JSON object. Bad input gives one message and the exit code 2.\n",
        _text_block(overview),
    ]
    for command in commands:
        lines.append(_heading(f"elastinet {command}", "-"))
        lines.append(_text_block(_help(command)))
    return "\n".join(lines)


def _help(*command: str) -> str:
    arguments = [sys.executable, "-m", "elastinet", *command, "--help"]
    environment = os.environ | {"COLUMNS": "80"}
    return subprocess.check_output(arguments, text=True, env=environment)


def _heading(title: str, underline: str) -> str:
    return f"{title}\n{underline * len(title)}\n"


def _text_block(text: str) -> str:
    indented = "".join(f"   {line}\n" for line in text.splitlines())
    return f".. code-block:: text\n\n{indented}"
