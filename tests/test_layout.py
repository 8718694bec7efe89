"""The rules of CONTRIBUTING.md on how the package is put together."""

import ast
import re
import tomllib
from collections import Counter
from graphlib import TopologicalSorter

import pytest
from packaging.requirements import Requirement
from support import ROOT

from zerocode.channels.registry import CHANNELS
from zerocode.methods.registry import METHODS
from zerocode.problem.families.registry import FAMILIES

LAYERS = [
    *(
        "errors",
        "registration",
        "settings",
        "keywords",
        "migrations",
        "storage",
        "kernel_cache",
        "codes",
        "scripts",
        "workers",
    ),
    *(
        "decoding",
        "firmware",
        "channels",
        "simulation",
        "receivers",
        "harq",
        "problem",
        "evaluation",
        "search",
        "methods",
        "runs",
        "report",
        "exporting",
    ),
    *("api", "cli", "sweep", "__main__", "__init__"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "zerocode").rglob("*.py")
}


def imports_of(tree):
    """The package's modules that a file imports anywhere: inside functions, and for type checkers."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            names = [name if name in MODULES else node.module for name in names]
        else:
            continue
        yield from (name if name in MODULES else f"{name}.__init__" for name in names if name.startswith("zerocode"))


def foreign_private_names(tree):
    """Those that a file imports, or reads without defining them."""
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    read = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - own
    imported = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    return {name for name in read | imported if re.fullmatch(r"_[^_].*", name)}


def compared_constants(tree):
    comparisons = [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]
    return {node.value for each in comparisons for node in ast.walk(each) if isinstance(node, ast.Constant)}


def test_the_checks_see_what_they_look_for():
    tree = ast.parse("def f(x):\n    from zerocode.codes import gf2\n    x._mine = x._yours in ('polar',)")
    assert list(imports_of(tree)) == ["zerocode.codes.gf2"]
    assert (foreign_private_names(tree), compared_constants(tree)) == ({"_yours"}, {"polar"})


def test_imports_point_down_the_layers():
    for module, tree in MODULES.items():
        for imported in imports_of(tree):
            assert LAYERS.index(imported.split(".")[1]) <= LAYERS.index(module.split(".")[1]), (module, imported)


def test_no_files_import_each_other():
    TopologicalSorter({module: set(imports_of(tree)) for module, tree in MODULES.items()}).prepare()


def test_no_module_reads_anothers_private_names():
    found = {name for tree in MODULES.values() for name in foreign_private_names(tree)}
    # Of named tuples, of the RLlib class that we extend, and of crccheck's catalogue.
    assert found <= {"_asdict", "_fields", "_replace", "_learner_connector", "_names"}


@pytest.mark.parametrize("names", [FAMILIES, METHODS, CHANNELS], ids=["families", "methods", "channels"])
def test_nothing_branches_on_the_name_of_an_entry_in_a_registry(names):
    """Only the migrations may, as they know no registry."""
    assert {module for module, tree in MODULES.items() if compared_constants(tree) & set(names)} <= {
        "zerocode.migrations"
    }


def test_a_package_has_at_most_a_dozen_modules():
    packages = Counter(module.rpartition(".")[0] for module in MODULES if not module.endswith("__"))
    assert {package: count for package, count in packages.items() if count > 12} == {}


def test_every_cached_kernel_is_keyed_on_all_its_sources():
    assert [module for module, tree in MODULES.items() if "cache=True" in ast.unparse(tree)] == [
        "zerocode.kernel_cache"
    ]


def test_every_dependency_has_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for line in [
        *project["dependencies"],
        *(line for extra in project["optional-dependencies"].values() for line in extra),
    ]:
        assert ">=" in {specifier.operator for specifier in Requirement(line).specifier}, line
