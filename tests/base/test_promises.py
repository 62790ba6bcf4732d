"""Programs written for the first release keep working.

``promises.json`` lists what that release offered. Add to it, but never take from it. In a
signature, a default of ``...`` is one that is not a plain value.
"""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import typer

import elastinet as en
from elastinet.cli._app import _build_app

PROMISES = json.loads(Path(__file__).with_name("promises.json").read_text("utf-8"))
#: These defaults now follow the estimator's ``method``. The old values are still accepted.
CHOSEN_BY_METHOD = {"elastinet.GeneralisedElasticNet": {"order", "embedding", "cooling", "tol"}}


def signature_from(text):
    namespace = {}
    exec(f"def promised{text}: pass", namespace)
    return inspect.signature(namespace["promised"])


def positional_names(signature):
    parameters = signature.parameters.values()
    return [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]


def breaks(promised, actual, free_defaults=()):
    """The ways in which a call that suits ``promised`` could fail, or change its meaning."""
    found = []
    order = positional_names(promised)
    if positional_names(actual)[: len(order)] != order:
        found.append("the positional order changed")
    for name, old in promised.parameters.items():
        new = actual.parameters.get(name)
        if new is None:
            found.append(f"{name} is gone")
        elif old.default is not old.empty and new.default is new.empty:
            found.append(f"{name} is now required")
        elif old.default not in (old.empty, ..., new.default) and name not in free_defaults:
            found.append(f"{name} has another default")
    for name, new in actual.parameters.items():
        is_variadic = new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)
        if name not in promised.parameters and new.default is new.empty and not is_variadic:
            found.append(f"{name} is new and required")
    return found


@pytest.mark.parametrize(
    ("actual", "expected"),
    [
        ("(a, b=1, new=2, *, c=3)", []),
        ("(a, new=2, b=1, *, c=3)", ["the positional order changed"]),
        ("(a, b=1)", ["c is gone"]),
        ("(a, b, *, c=4)", ["b is now required", "c has another default"]),
        ("(a, b=1, *, c=3, new)", ["new is new and required"]),
    ],
)
def test_a_broken_signature_is_noticed(actual, expected):
    assert breaks(signature_from("(a, b=1, *, c=3)"), signature_from(actual)) == expected


@pytest.mark.parametrize("module", PROMISES["exports"])
def test_names_are_still_exported(module):
    imported = pkgutil.resolve_name(module)
    for name in PROMISES["exports"][module].split():
        assert name in imported.__all__
        assert hasattr(imported, name)


def test_calls_keep_their_meaning():
    broken = {}
    for name, text in PROMISES["signatures"].items():
        actual = inspect.signature(pkgutil.resolve_name(name))
        if found := breaks(signature_from(text), actual, CHOSEN_BY_METHOD.get(name, ())):
            broken[name] = found
    assert broken == {}


def test_classes_keep_their_attributes(rng):
    fitted = en.GeneralisedElasticNet(5, stiffness=1.0).fit(rng.random((40, 2)))
    missing = []
    for name, attributes in PROMISES["attributes"].items():
        kind = pkgutil.resolve_name(name)
        present = set(dir(fitted if isinstance(fitted, kind) else kind))
        if dataclasses.is_dataclass(kind):
            present |= {field.name for field in dataclasses.fields(kind)}
        missing += [f"{name}.{each}" for each in attributes.split() if each not in present]
    assert missing == []


@pytest.mark.parametrize("error", PROMISES["errors"])
def test_errors_are_caught_by_the_same_handlers(error):
    bases = {base.__name__ for base in getattr(en, error).__mro__}
    assert set(PROMISES["errors"][error].split()) <= bases


@pytest.mark.parametrize("name", PROMISES["flags"])
def test_commands_keep_their_flags(name):
    command = typer.main.get_command(_build_app([name])).commands[name]
    flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert set(PROMISES["flags"][name].split()) <= flags


def key_paths(value, prefix=""):
    """Every key of a JSON value, with dots between the levels."""
    paths = set()
    if isinstance(value, list):
        for item in value:
            paths |= key_paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            paths |= {prefix + key} | key_paths(item, f"{prefix}{key}.")
    return paths


def test_commands_keep_their_json_keys(cli, rng):
    np.savetxt("table.csv", rng.random((30, 2)), delimiter=",", header="x,y", comments="")
    # In order, since some read what others write.
    for line, keys in PROMISES["json"].items():
        printed = key_paths(cli(*line.split(), "--json").json)
        assert set(keys.split()) - printed == set(), line
