"""The reference page lists every public name, with the arguments that the code has."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import sigfast

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.S | re.M))
PACKAGE = Path(sigfast.__file__).parent
OPTIONAL = ("sigfast.torch", "sigfast.jax")


def written(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature([p for p in bare if p.name != "self"])).replace("'", '"')


def public(module):
    """By name. The frameworks may be absent, so those modules are read and not imported."""
    if module not in OPTIONAL:
        module = importlib.import_module(module)
        return {name: getattr(module, name) for name in module.__all__}
    source = (PACKAGE / f"{module.removeprefix('sigfast.')}.py").read_text(encoding="utf-8")
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            for argument in node.args.args + node.args.kwonlyargs:
                argument.annotation = None
            found[node.name] = eval(f"lambda {ast.unparse(node.args)}: None")
    return found


def own_members(value):
    if not isinstance(value, type):
        return []
    inherited = r"_|set_\w+_request|set_output"
    return [n for n in vars(value) if not re.match(inherited, n) and not hasattr(list, n)]


def entries(module):
    return dict(re.findall(r"^- `(\w+)(.*?)(?=^- |^#|\Z)", SECTIONS[module], re.S | re.M))


def test_every_public_module_has_a_section():
    modules = {f"sigfast.{path.stem}" for path in PACKAGE.glob("[a-z]*.py")}
    assert set(SECTIONS) == {"sigfast", *modules}


@pytest.mark.parametrize("module", SECTIONS)
def test_names_and_arguments_are_those_of_the_code(module):
    listed, names = entries(module), public(module)
    assert set(listed) == set(names)
    for name, value in names.items():
        entry = " ".join(listed[name].split())
        assert entry.startswith(f"{written(value)}`" if callable(value) else "`"), name
        assert set(re.findall(r"`\.(\w+)", entry)) == set(own_members(value)), name
        for member in own_members(value):
            if callable(method := getattr(value, member)):
                assert f"`.{member}{written(method)}`" in entry


@pytest.mark.parametrize("module", [module for module in SECTIONS if module not in OPTIONAL])
def test_every_argument_is_explained(module):
    shared = "".join(re.findall(r"^\| `.*?\|", PAGE, re.M)) + SECTIONS[module].split("\n- ")[0]
    for name, entry in entries(module).items():
        calls = re.findall(r"(?:^|`\.\w+)\((.*?)\)`", entry, re.S)
        for argument in re.findall(r"(?:^|,\s+)\**(\w+)", ", ".join(calls)):
            assert re.search(rf"`{argument}\b|\*{argument}`", shared + entry), (name, argument)
