"""Every public name of the package, for the tests that hold for all of them."""

import inspect
from functools import cached_property

import elastinet as en

MODULES = [en, *(getattr(en, name) for name in en.__all__ if inspect.ismodule(getattr(en, name)))]


def public_objects():
    """Each public function and class, and each public member of those classes, by its full name."""
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            if not (inspect.isfunction(value) or inspect.isclass(value)):
                continue
            if value in found.values() or not value.__module__.startswith("elastinet"):
                continue
            found[f"{module.__name__}.{name}"] = value
            if inspect.isclass(value):
                for member_name, member in _own_members(value):
                    found[f"{module.__name__}.{name}.{member_name}"] = member
    return found


def _own_members(kind):
    """The methods and properties that elastinet defines, as opposed to those that it inherits."""
    for name, member in inspect.getmembers_static(kind):
        if isinstance(member, cached_property):
            function = member.func
        elif isinstance(member, property):
            function = member.fget
        elif isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
            function = member = getattr(kind, name)
        else:
            continue
        if not name.startswith("_") and (function.__module__ or "").startswith("elastinet"):
            yield name, member
