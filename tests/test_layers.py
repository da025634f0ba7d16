"""The package's imports form layers, with no cycle. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lagrangian as lg

ROOT = Path(lg.__file__).parent
# Lowest first. A part may import only parts of lower layers. "" is `lagrangian/__init__.py`.
LAYERS = [
    {"_base"},
    {"_dask", "_kkt", "_prox", "_qp"},
    {"_conic"},
    {"_io", "_nonlinear", "_splitting", "cones", "models", "prox"},
    {"", "cvxpy", "sklearn"},
    {"_cli"},
    {"__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
COMPILED = {"lagrangian._core", "lagrangian._cpu"}


def module_name(path):
    parts = path.relative_to(ROOT.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_bytes()) for path in ROOT.rglob("*.py")}


def part_of(module):
    return [*module.split("."), ""][1]


def packages_of(module):
    parts = module.split(".")
    return {".".join(parts[:end]) for end in range(1, len(parts))}


def named_in(tree):
    """The modules that a tree imports by name: in a statement, or through `import_module`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in TREES.keys() | COMPILED else node.module
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (name.value for name in node.args if isinstance(name, ast.Constant))


def imports_of(module):
    """Our modules that this one runs, with the `__init__` of each package that it is not in."""
    named = {name for name in named_in(TREES[module]) if name.split(".")[0] == "lagrangian"}
    named -= COMPILED
    assert named <= TREES.keys(), module
    return named | set().union(*map(packages_of, named)) - packages_of(module) - {module}


def test_no_import_cycle():
    TopologicalSorter({module: imports_of(module) for module in TREES}).prepare()


def test_every_part_has_a_layer():
    assert set(map(part_of, TREES)) == LEVEL.keys()


@pytest.mark.parametrize("part", sorted(LEVEL), ids=lambda part: part or "__init__")
def test_a_part_imports_only_from_lower_layers(part):
    upward = [
        (module, target)
        for module in TREES
        if part_of(module) == part
        for target in imports_of(module)
        if part_of(target) != part and LEVEL[part_of(target)] >= LEVEL[part]
    ]
    assert not upward
