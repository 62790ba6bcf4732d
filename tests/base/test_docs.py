"""The examples and the code in the docs run, and the docs' links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

import elastinet as en

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/tutorials/*.md")),
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, tmp_path):
    """Blocks marked ``python`` and ``console`` run in order, in one folder. ``sh`` is not run.

    The tutorials' cells are run by ``make docs``.
    """
    text, names = page.read_text("utf-8"), {}
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            if "dask" in code:
                pytest.importorskip("distributed")
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            Path("page.toml").write_text(code, "utf-8")
            en.files.read_sweep("page.toml")
        elif language == "console":
            for line in re.findall(r"^\$ elastinet (.*)", code, re.MULTILINE):
                outcome = cli(*shlex.split(line, comments=True))
                assert outcome.code == 0, outcome.err
    pyplot.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_example_experiment_grows_a_map(path, cli):
    assert cli("cortex", "--config", path, "--json").json["od_segregated"]
