"""What the tests of several commands share."""

import csv
from pathlib import Path

HOSTILE = "<script>alert('$\\x$')</script>"


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
