"""Each folder of the C++ includes only from itself and the folders before it."""

import re
from pathlib import Path

import pytest

CPP = Path(__file__).parents[1] / "cpp"
LAYERS = "core linalg kkt qp conic nonlinear fit prox splitting models io bindings".split()  # noqa: SIM905
# Within the QP layer, where the problem and the settings come before all of these.
QP_LAYERS = ["verify", "transform", "methods", "diagnose"]
QP_BASE = {"problem", "settings"}
# The search for a small conflict is made of whole solves.
ALLOWED = {("qp/diagnose/conflict.cpp", "qp/solver.hpp")}


def includes():
    return [
        (source.relative_to(CPP).as_posix(), header)
        for source in sorted(CPP.rglob("*.[ch]pp"))
        for header in re.findall(r'^#include "(.+)"', source.read_text("utf-8"), re.MULTILINE)
    ]


def rank(path):
    folder, part, *_ = path.split("/")
    if folder != "qp" or Path(part).stem in QP_BASE:
        return LAYERS.index(folder), 0
    return LAYERS.index(folder), 1 + [*QP_LAYERS, part].index(part)


def test_every_folder_is_a_layer():
    assert {path.name for path in CPP.iterdir() if path.is_dir()} == set(LAYERS)
    assert {path.name for path in (CPP / "qp").iterdir() if path.is_dir()} == set(QP_LAYERS)


def test_nothing_includes_from_a_later_layer():
    found = includes()
    assert len(found) > 100
    assert {(a, b) for a, b in found if rank(b) > rank(a)} == ALLOWED


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_only_the_bindings_know_python(layer):
    sources = list((CPP / layer).rglob("*.[ch]pp"))
    assert sources and not [path for path in sources if "<pybind11" in path.read_text("utf-8")]


def test_no_two_headers_define_one_type():
    """Layers are compiled apart, so the linker would silently mix the two types' templates."""
    pattern = re.compile(r"^(?:struct|class|enum class) (\w+)[^;\n]*\{", re.MULTILINE)
    names = [
        name
        for path in CPP.rglob("*.hpp")
        for name in set(pattern.findall(path.read_text("utf-8")))
    ]
    assert len(names) > 100
    assert {name for name in names if names.count(name) > 1} == set()
