"""``help()`` on any public name describes every argument and the result, and its examples run."""

import dataclasses
import doctest
import inspect

import pytest
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString

from tests.public import public_objects

OBJECTS = public_objects()
ENTRY_POINTS = [
    "elastinet.anneal",
    "elastinet.Annealer",
    "elastinet.GeneralisedElasticNet",
    "elastinet.Net.grid",
    "elastinet.ProductSet",
    "elastinet.Stencil",
    "elastinet.cortex.Experiment",
    "elastinet.cortex.measure",
    "elastinet.cortex.sweep",
    "elastinet.files.read_maps",
    "elastinet.files.read_table",
    "elastinet.paper.reproduce",
    "elastinet.solvers.Solver",
    "elastinet.tours.solve",
]


def faults_of(value):
    """What the docstring of a function, class or property lacks."""
    text = inspect.cleandoc(value.__doc__ or "")
    # A dataclass with no docstring is given its signature as one.
    if not text or (inspect.isclass(value) and text.startswith(f"{value.__name__}(")):
        return ["a docstring"]
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    sections = NumpyDocString(text)
    entries = [*sections["Parameters"], *sections["Other Parameters"]]
    if inspect.isclass(value):
        entries += sections["Attributes"]
    described = {
        name.strip(" *") for entry in entries if entry.desc for name in entry.name.split(",")
    }
    signature = inspect.signature(value)
    arguments = {name for name in signature.parameters if not name.startswith("_")} - {"self"}
    if getattr(value, "_is_protocol", False):
        arguments = set()
    faults = [f"a description of {name}" for name in sorted(arguments - described)]
    faults += [f"a type for {entry.name}" for entry in entries if not entry.type]
    if not inspect.isclass(value):
        faults += [f"the argument {name}" for name in sorted(described - arguments)]
        returns = signature.return_annotation not in (None, "None")
        if returns and not (sections["Returns"] or sections["Yields"]):
            faults.append("Returns")
    return faults


@pytest.mark.parametrize("name", OBJECTS)
def test_docstring_is_complete(name):
    assert faults_of(OBJECTS[name]) == []


def test_the_check_can_fail():
    @dataclasses.dataclass
    class Bare:
        size: int

    def terse(size: int) -> int:
        """Double a size."""

    assert faults_of(Bare) == ["a docstring"]
    assert faults_of(terse) == ["a description of size", "Returns"]


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_entry_point_has_an_example(name):
    assert ">>>" in OBJECTS[name].__doc__


@pytest.mark.parametrize("name", [k for k, v in OBJECTS.items() if ">>>" in (v.__doc__ or "")])
def test_example_runs(name, tmp_path, monkeypatch):
    """An example starts with no names defined, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(OBJECTS[name].__doc__, {}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failures = runner.run(example).failed
    pyplot.close("all")
    assert failures == 0
