"""Imports by name keep to the layers, which `make lint` can check only for import statements."""

import ast
import importlib.util
import re
import tomllib

from cases import ROOT

SOURCE = ROOT / "src" / "parasched"
CONTRACT = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"][
    "contracts"
][0]
DEPTH = {
    name: depth for depth, layer in enumerate(CONTRACT["layers"]) for name in layer.split(" | ")
}


def modules_named_in(source):
    """The dotted paths into this package with which strings begin, also parts of f-strings."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            found = re.match(r"(?:parasched\.)?(\w+)((?:\.\w+)*)(?::\w*|\.)?$", node.value)
            is_bare_word = found and node.value == found[1]
            if found and found[1] in DEPTH and not is_bare_word:
                yield found[1] + found[2]


def test_names_are_found_in_plain_and_formatted_strings():
    source = 'a = "_cli.app:main", f"models._solvers.{b}:c", "parasched._kernel", "models", "x.y:z"'
    assert set(modules_named_in(source)) == {"_cli.app", "models._solvers", "_kernel"}


def test_no_module_names_one_of_a_higher_layer():
    count = 0
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for module in modules_named_in(path.read_text(encoding="utf-8")):
            assert importlib.util.find_spec(f"parasched.{module}"), (path, module)
            assert own == "__init__" or DEPTH[module.split(".")[0]] >= DEPTH[own], (path, module)
            count += 1
    assert count > 30


def test_only_known_places_import_by_a_computed_name():
    """Elsewhere a name could be put together from parts that the test above does not see."""
    importers = {
        path.relative_to(SOURCE).as_posix()
        for path in SOURCE.rglob("*.py")
        if re.search(r"import_module|__import__", path.read_text(encoding="utf-8"))
    }
    assert {it for it in importers if not it.startswith("compare/")} == {
        "__init__.py",
        "_loading.py",
        "models/_solvers/choice.py",  # other packages
    }


def test_the_architecture_page_lists_the_layers_from_the_lowest():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page[page.index("| Folder |") :].split("\n\n")[0]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert listed == [layer.split(" | ") for layer in reversed(CONTRACT["layers"][1:])]
