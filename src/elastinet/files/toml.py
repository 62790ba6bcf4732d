"""Parsing TOML that a user wrote, with a clear refusal for whatever cannot be read."""

import re
import tomllib

from elastinet._base.errors import InputError

# No setting lies more than five tables or lists deep. Far deeper text overflows the parser's stack
# or, as a dotted key, takes it a time that grows with the square of the depth.
_DEEPEST = 32

# A string that is never closed runs to the end of its line or of the text, so that no match fails
# and is tried again from the next quote.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'''
    r"""|'''.*?(?:'{3,5}|\Z)"""
    r"""|"(?:\\[^\n]|[^"\\\n])*"?"""
    r"""|'[^'\n]*'?"""
    r"""|\#[^\n]*""",
    re.DOTALL,
)
# What a word processor or a keyboard puts in place of TOML's own characters.
_LOOKALIKES = {
    "“”‘’": "Use straight quotes, not curly ones.",
    "−–": "Use a plain hyphen for a minus sign.",
    "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}": "It has a no-break space; type a plain one.",
    "\\": "Write a path with / between its folders.",
}


def parse_toml(text: str, source: str) -> dict[str, object]:
    """The table in ``text``. ``source`` names where it came from, for messages."""
    _refuse_deep_nesting(text, source)
    try:
        return tomllib.loads(text)
    except ValueError as error:  # a TOMLDecodeError, or a number with thousands of digits
        raise InputError(f"{source} is not valid TOML: {error}. {_remedy(text, error)}") from None


def _refuse_deep_nesting(text: str, source: str) -> None:
    brackets = 0
    dots = 0
    for mark in re.findall(r"[\[\]{}.,=\n]", _STRING_OR_COMMENT.sub("", text)):
        if mark == ".":
            dots += 1
        else:
            dots = 0
        if mark in "[{":
            brackets += 1
        elif mark in "]}":
            brackets = max(brackets - 1, 0)
        if brackets + dots > _DEEPEST:
            raise InputError(
                f"{source} is nested too deeply: its tables or lists go more than {_DEEPEST} "
                "levels down. Check its brackets and dotted keys."
            )


def _remedy(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rpartition("\n")[2]
    for characters, remedy in _LOOKALIKES.items():
        if set(characters) & set(line):
            return remedy
    if line.startswith("```"):
        return "Delete the lines of backticks that were copied with it."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in small letters."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write a decimal with a point, and a list in square brackets."
    if re.search(r"=\s*([A-Za-z]|\d+x\d)", line):
        return "Put text in quotes."
    return "Mend that line."
