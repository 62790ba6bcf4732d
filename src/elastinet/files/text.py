"""Decoding text files: the one place where bytes become characters."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Parsed into cells, text takes about this many times its size on disk.
_EXPANSION = 12


def read_text(path: FilePath, notes: list[str], encoding: str | None = None) -> str:
    """The file's text with plain line ends. A guess at the encoding is added to ``notes``."""
    require_memory(_EXPANSION * Path(path).stat().st_size, str(path), "Convert it to Parquet.")
    raw = Path(path).read_bytes()
    try:
        text = raw.decode(encoding or _detect(raw, path, notes))
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError as error:
        raise InputError(f"{path} cannot be read as text ({error}). Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a zero byte, so this is not text. Check its format."
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


@contextmanager
def naming_damage(path: FilePath, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into one clear error."""
    Path(path).open("rb").close()
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or is not {kind} ({error}). Save or export it again."
        ) from None


def _detect(raw: bytes, path: FilePath, notes: list[str]) -> str:
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    head = raw[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        sound = sum(ord(character) > 127 for character in raw.decode(errors="ignore"))
        if sound >= raw.decode(errors="replace").count("\ufffd"):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: a stray byte in text that is otherwise UTF-8. Retype that "
                "line, or name the file's encoding with --encoding."
            ) from None
        notes.append("It is not UTF-8, so it was read as Windows-1252; --encoding names another.")
        return "cp1252"
    return "utf-8"
