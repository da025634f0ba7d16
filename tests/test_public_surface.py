"""The public names and their arguments are a promise.

Once it is released, what public_surface.txt lists may be added to, but not changed or removed.
"""

import importlib
import inspect
import pkgutil
import re
import textwrap
from enum import Enum
from pathlib import Path

import pytest

import lagrangian as lg
from lagrangian._base.stored import Record

HERE = Path(__file__).parent
# Each module, and the heading of its table in docs/api.md.
MODULES = {
    "lagrangian": None,
    "lagrangian.cones": "`lg.cones`",
    "lagrangian.cvxpy": "`lagrangian.cvxpy`",
    "lagrangian.models": "`lg.models`",
    "lagrangian.prox": "`lg.prox`",
    "lagrangian.sklearn": "`lagrangian.sklearn`",
}


def arguments(function):
    """A signature without its annotations, and without self."""
    signature = inspect.signature(function)
    kept = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(kept))


def members(kind):
    """The public members that a class has from this library."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("lagrangian")]
    names = {name for base in own for name in vars(base)}
    # scikit-learn adds set_fit_request and the like to each subclass.
    return sorted(name for name in names if not re.fullmatch(r"_.*|set_.*_request", name))


def surface(module):
    """A line for each public name, and a class's members. Only the library makes records."""
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.isfunction(value):
            yield name + arguments(value)
        elif inspect.isclass(value):
            built = not issubclass(value, Record | Enum | Exception)
            yield name + (arguments(value) if built else "")
            found = {member: getattr(value, member) for member in members(value)}
            yield from textwrap.wrap(
                " ".join(
                    member + (arguments(item).replace(" ", "") if inspect.isfunction(item) else "")
                    for member, item in found.items()
                ),
                96,
                initial_indent="    ",
                subsequent_indent="    ",
            )
        else:
            yield name


def test_no_other_module_is_public():
    found = {module.name for module in pkgutil.walk_packages(lg.__path__, "lagrangian.")}
    assert {name for name in found if "._" not in name} | {"lagrangian"} == MODULES.keys()


@pytest.mark.parametrize("name", MODULES)
def test_the_names_and_arguments_are_those_promised(name):
    text = (HERE / "public_surface.txt").read_text(encoding="utf-8")
    promised = text.split(f"[{name}]\n")[1].split("\n\n")[0]
    assert list(surface(importlib.import_module(name))) == promised.splitlines()


@pytest.mark.parametrize(("name", "heading"), MODULES.items())
def test_the_api_page_lists_each_name(name, heading):
    page = (HERE.parent / "docs/api.md").read_text(encoding="utf-8")
    section = page.split(f"## {heading}")[1].split("\n## ")[0] if heading else page.split("## `")[0]
    listed = re.findall(r"^\| \[`(\w+)`\]", section, re.MULTILINE)
    module = importlib.import_module(name)
    assert sorted(listed) == sorted(n for n in module.__all__ if f"{name}.{n}" not in MODULES)
