"""The manual's examples, the public names, and the direction of imports."""

import ast
import doctest
import re
import subprocess
import sys
from collections import Counter

import networkx
import pytest

import orchestrator
from orchestrator.models.families import CHANNELS, GEOMETRIES
from tests.helpers.support import ROOT

PACKAGE = ROOT / "orchestrator"
TABLE = (ROOT / "docs/architecture.md").read_text().partition("## The packages")[2].partition("##")[0]
LAYERS = [name for row in re.findall(r"(?m)^\| (`.*?) \|", TABLE) for name in re.findall(r"`(\w+)", row)]
"""The packages and top-level modules, as the manual lists them: each may import only those after it."""


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testfile(str(ROOT / "docs/api.md"), module_relative=False, optionflags=doctest.ELLIPSIS)
    assert result.attempted > 20
    assert not result.failed


@pytest.mark.parametrize("name", orchestrator.__all__)
def test_each_public_name_exists_and_is_in_the_manual(name):
    assert getattr(orchestrator, name)
    assert name in (ROOT / "docs/api.md").read_text()


def test_the_manual_lists_every_package():
    found = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith("_")}
    assert found == {*LAYERS, "sixvertex", "py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    paths = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    imported = {
        name.split(".")[1]
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("orchestrator")
        for name in (f"{node.module}.{alias.name}" for alias in node.names)
    }
    assert paths
    assert not imported & set(LAYERS[: LAYERS.index(layer)])


def test_no_code_outside_the_models_and_the_paper_compares_their_names():
    names, found = {*CHANNELS, *GEOMETRIES}, []
    for path in (ROOT / "orchestrator").rglob("*.py"):
        if not {"models", "paper", "engine"} & set(path.relative_to(ROOT).parts):  # Dask has a "closed" of its own
            tests = (
                node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Compare | ast.Match)
            )
            constants = (part for test in tests for part in ast.walk(test) if isinstance(part, ast.Constant))
            found += [f"{path.name}:{constant.lineno}" for constant in constants if constant.value in names]
    assert not found


def test_the_definitions_import_nothing_but_one_another():
    paths = list((ROOT / "orchestrator/models").rglob("definition.py"))
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text())))
    ours = [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("orchestrator")]
    assert len(paths) > len(GEOMETRIES)
    assert all(module.endswith(".definition") for module in ours)


def modules():
    paths = sorted((ROOT / "orchestrator").rglob("*.py"))
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths)
    return {name: ast.parse(path.read_text()) for name, path in zip(names, paths, strict=True)}


def test_there_is_no_circle_of_imports_even_among_those_for_types_or_inside_functions():
    trees = modules()
    del trees["orchestrator"]  # it names the public API for type checkers, and imports it only on demand
    graph = networkx.DiGraph()
    for name, tree in trees.items():
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
            targets = (f"{node.module}.{alias.name}" for alias in node.names)
            graph.add_edges_from((name, t if t in trees else node.module) for t in targets if node.module in trees)
    assert graph.number_of_edges() > 500
    assert not list(networkx.simple_cycles(graph, length_bound=8))


def test_one_name_means_one_type():
    defined = Counter(
        name
        for tree in modules().values()
        for node in tree.body
        for name in [getattr(node, "name", ""), *(getattr(target, "id", "") for target in getattr(node, "targets", ()))]
        if re.fullmatch("[A-Z][a-z][A-Za-z]*", name)
    )
    assert len(defined) > 200
    assert [name for name, count in defined.items() if count > 1] == []


def test_planning_loads_no_compiler():
    code = "import sys, orchestrator; orchestrator.plan(2, 3, delta='free'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_sixvertex_is_the_public_api():
    import sixvertex

    assert all(getattr(sixvertex, name) is getattr(orchestrator, name) for name in orchestrator.__all__)
    assert dir(sixvertex) == sorted(orchestrator.__all__)
    assert not hasattr(sixvertex, "engine")


def test_the_baselines_of_the_benchmarks_run():
    """They use the package's inner parts, which no promise keeps in place."""
    code = "from baselines import *; groebner_seconds('open', 1, 2, 'tuned', 1); print(flint_seconds(4, 256))"
    folder = ROOT / "scripts" / "benchmarks"
    assert float(subprocess.check_output([sys.executable, "-c", code], cwd=folder)) > 0
