"""Data flows one way: no modules, and no folders, import each other."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sigfast

PACKAGE = Path(sigfast.__file__).parent


def module_of(path):
    return tuple(
        part for part in path.relative_to(PACKAGE).with_suffix("").parts if part != "__init__"
    )


MODULES = {module_of(path): path for path in PACKAGE.rglob("*.py")}


def imported_by(path):
    folder = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = folder[: len(folder) + 1 - node.level]
            home += tuple(node.module.split(".")) if node.module else ()
            for alias in node.names:
                yield (*home, alias.name) if (*home, alias.name) in MODULES else home


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_imports_form_no_cycle(depth):
    needs = defaultdict(set)
    for module, path in MODULES.items():
        # The package's own list of names loads each on first use, so it needs nothing.
        if module:
            needs[module[:depth]] |= {other[:depth] for other in imported_by(path)} - {
                module[:depth]
            }
    assert ("_learning",) in {need[:1] for each in needs.values() for need in each}
    TopologicalSorter(needs).prepare()
