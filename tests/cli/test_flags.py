"""A message names an argument to a Python caller, and a flag to the command's user."""

import pytest

from elastinet._base.arguments import argument, spelt_by
from elastinet.cli._flags import FlagSpelling

FLAGS = {"header_row": "--header-row", "matrix": "--matrix", "matrix=False": "--no-matrix"}


@pytest.mark.parametrize(
    ("given", "in_python", "in_command"),
    [
        (("header_row",), "`header_row`", "--header-row"),
        (("header_row", 0), "header_row=0", "--header-row 0"),
        (("header_row", ["a b", "c"]), "header_row=['a b', 'c']", "--header-row 'a b,c'"),
        (("matrix", True), "matrix=True", "--matrix"),
        (("matrix", False), "matrix=False", "--no-matrix"),
        (("neglect", 0), "neglect=0", "neglect=0"),
    ],
)
def test_both_spellings(given, in_python, in_command):
    with spelt_by(FlagSpelling(FLAGS)):
        assert argument(*given) == in_command
    assert argument(*given) == in_python


def test_a_command_names_its_flag_and_leaves_a_user_s_text_alone(cli, tmp_path):
    (tmp_path / "`out`").mkdir()
    (tmp_path / "`out`" / "embedding.csv").write_text("a,b\n1,2\n3,5\n4,4\n")
    outcome = cli("fit", "`out`/embedding.csv", "--out", "`out`")
    assert outcome.code == 2
    assert "Writing `out`" in outcome.err
    assert "with --out" in outcome.err
