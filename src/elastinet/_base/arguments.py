"""Naming an argument in a message, in the words of whoever will read it.

The library writes ``f"Choose with {argument('sheet')}."``. A Python caller reads the argument's
name. A command installs its own spelling while it runs, so its user reads the flag. The wording is
settled as the message is made, so no text is ever searched or rewritten.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

#: From an argument's name and value (``...`` for none) to the words for it.
Spelling: TypeAlias = Callable[[str, object], str]


def python_spelling(name: str, value: object = ...) -> str:
    """The argument as it is typed in Python."""
    if value is ...:
        return f"`{name}`"
    return f"{name}={value!r}"


# One stack serves the whole process, since a message may be made on any thread.
_spellings: list[Spelling] = [python_spelling]


def argument(name: str, value: object = ...) -> str:
    """Name an argument, with a value if one is given. Call it as the message is made."""
    return _spellings[-1](name, value)


@contextmanager
def spelt_by(spelling: Spelling) -> Iterator[None]:
    """Within this context, :func:`argument` uses ``spelling``."""
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.pop()
