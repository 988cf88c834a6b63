"""Imports run one way, and each folder holds what its name says."""

import ast
import graphlib
from pathlib import Path

import pytest

from pyomo_fw.method_names import METHODS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pyomo_fw"

BASE = {"errors", "events", "solution", "support", "tolerances", "version"}
CORE = {"bounding", "functions", "options", "problem", "regions"}
# What each part of the package may import, besides itself and BASE. Lowest first.
MAY_IMPORT = {
    "version": set(),
    "errors": set(),
    "support": set(),
    "tolerances": set(),
    "solution": set(),
    "events": set(),
    "method_names": set(),
    "options": {"method_names"},
    "functions": set(),
    "regions": set(),
    "problem": {"functions", "regions"},
    "bounding": {"functions", "problem", "regions"},
    "work": {"functions", "options"},
    "linear_algebra": {"functions", "problem", "work"},
    "claims": CORE,
    "local": CORE | {"claims", "linear_algebra", "work"},
    "search": CORE | {"claims", "local", "work"},
    "tree": CORE | {"claims", "search"},
    "discrete": CORE | {"claims", "local", "search", "tree", "work"},
    "methods": CORE | {"discrete", "local", "search", "tree", "work"},
    "dispatch": CORE | {"methods"},
    "algebra": CORE,
    "analysis": CORE | {"algebra"},
    "disjunctive": CORE | {"algebra", "analysis"},
    "presolve": CORE | {"algebra", "analysis"},
    "pipeline": CORE | {"algebra", "analysis", "claims", "dispatch", "presolve"},
    "report": CORE | {"algebra", "pipeline"},
    "translate": CORE | {"algebra", "disjunctive", "pyomo"},
    "plugin": CORE | {"algebra", "method_names", "pipeline", "report", "translate", "pyomo"},
    "ampl": CORE | {"algebra", "method_names", "pipeline", "report"},
    "array_interface": CORE | {"dispatch", "method_names", "report", "work"},
    "__init__": {"array_interface", "plugin", "regions", "report"},
}
# Inside these folders, lowest first. A part imports only from the layers before its own.
LAYERS = {
    "local": [
        {"active_set.subproblem", "violations"},
        {"iterate"},
        {"divergence", "multipliers", "newton.ending"},
        {"interior", "newton.bilinear", "newton.square"},
        {"least_change"},
        {"start"},
        {"active_set", "frank_wolfe", "momentum"},
        {"newton", "structure"},
        {"workspace"},
        {"phases"},
        {"strategies"},
        {"multistart"},
        {"choice"},
        {"solver"},
        {"dc"},
    ],
    "search": [
        {"archive", "starts.cells", "starts.groups", "starts.sampler", "tuning", "yields"},
        {"population", "search", "starts.sources"},
        {"conclusion", "parallel", "starts"},
        {"budget"},
        {"confirmations"},
        {"explore", "simulate"},
    ],
    "tree": [
        {"simplex"},
        {"state"},
        {"node", "queue"},
        {"loop"},
        {"tree"},
        {"obstacles", "polyhedral", "semidefinite"},
        {"conflict"},
        {"prover"},
        {"continuous"},
    ],
    "discrete": [
        {"mip", "subproblem"},
        {"master"},
        {"tools"},
        {"attempt", "relaxation", "state"},
        {"allowance", "conclusion", "heuristics", "rays"},
        {"linear", "turns", "worker"},
        {"scheduler"},
        {"solve"},
    ],
}


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path):
    """Each dotted name that the file imports: at its top, inside a function, or for type checking alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def is_within(name, package):
    return f"{name}.".startswith(f"{package}.")


def innermost(name, packages):
    return max((package for package in packages if is_within(name, package)), key=len, default=None)


def part_of(name):
    """A key of MAY_IMPORT for a name of ours, and otherwise the library."""
    library, *rest = name.split(".")
    return library if library != "pyomo_fw" else rest[0] if rest else "__init__"


def folders_with_code(top):
    holders = {folder for path in top.rglob("*.py") for folder in path.parents}
    return sorted(folder for folder in holders if folder.is_relative_to(top))


FILES = {dotted(path): path for top in (PACKAGE, ROOT / "benchmarks") for path in sorted(top.rglob("*.py"))}
NAMES = {module: set(imported_names(path)) for module, path in FILES.items()}
GRAPH = {module: {innermost(name, FILES) for name in names} - {None, module} for module, names in NAMES.items()}


def imports(package):
    return sorted((module, name) for module in NAMES if is_within(module, package) for name in NAMES[module])


def test_every_part_has_its_place_above_what_it_may_import():
    order = list(MAY_IMPORT)
    assert set(order) == {part_of(module) for module in FILES if is_within(module, "pyomo_fw")}
    upward = {(part, other) for i, part in enumerate(order) for other in MAY_IMPORT[part] & set(order[i:])}
    assert not upward


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_lies_below_it(part):
    order = list(MAY_IMPORT)
    allowed = MAY_IMPORT[part] | BASE.intersection(order[: order.index(part)]) | {part}
    assert not [
        (module, name)
        for module, name in imports("pyomo_fw")
        if part_of(module) == part
        and name.split(".")[0] in ("benchmarks", "pyomo", "pyomo_fw", "tests")
        and part_of(name) not in allowed
    ]


@pytest.mark.parametrize("folder", LAYERS)
def test_the_layers_inside_a_folder(folder):
    package = f"pyomo_fw.{folder}"
    height = {f"{package}.{part}": i for i, layer in enumerate(LAYERS[folder]) for part in layer}
    part = {module: innermost(module, height) for module in FILES if module.startswith(f"{package}.")}
    assert not [module for module in part if part[module] is None], "give these a place in LAYERS"
    assert not [
        (module, other)
        for module in part
        for other in GRAPH[module] & set(part)
        if part[other] != part[module] and height[part[other]] >= height[part[module]]
    ]


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(GRAPH).prepare()  # its error names the circle


def test_the_checker_reaches_no_solver_even_through_other_modules():
    reached = {module for module in FILES if is_within(module, "pyomo_fw.claims")}
    while more := set().union(*(GRAPH[module] for module in reached)) - reached:
        reached |= more
    assert not {module for module in reached if part_of(module) in ("linear_algebra", "local", "methods", "search")}


def test_only_the_checker_makes_a_solution_or_a_proof():
    claims = {"pyomo_fw.solution.Solution", "pyomo_fw.solution.Estimate", "pyomo_fw.claims.proofs.Proof"}
    makers = {
        module
        for module, name in imports("pyomo_fw")
        if name in claims
        for node in ast.walk(ast.parse(FILES[module].read_bytes()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == name.split(".")[-1]
    }
    assert {part_of(module) for module in makers} == {"claims"}


def test_the_search_knows_no_strategy_and_no_way_to_run_many_starts():
    ingredients = ["strategies.active_set", "strategies.interior", "multistart.batched", "multistart.screened"]
    reached = set().union(*(GRAPH[module] for module in FILES if is_within(module, "pyomo_fw.search")))
    assert not reached & {f"pyomo_fw.local.{name}" for name in ingredients}


def test_no_other_nonlinear_solver_is_imported():
    names = {name for _, name in imports("pyomo_fw")}
    assert not {name.split(".")[0] for name in names} & {"casadi", "cyipopt", "pounce", "pyomo_pounce", "pyscipopt"}
    assert not names & {"scipy.optimize", "scipy.optimize.minimize", "scipy.optimize.least_squares"}


def test_methods_holds_one_file_for_each_name_and_nothing_else():
    modules = {f"pyomo_fw.methods.{name}" for name in METHODS}
    assert {module for module in FILES if module.startswith("pyomo_fw.methods.")} == modules


def test_an_assignment_sets_one_thing_unless_it_unpacks_or_swaps():
    def pairs_unrelated_things(node):
        if not (isinstance(node, ast.Assign) and all(isinstance(x, ast.Tuple) for x in (node.targets[0], node.value))):
            return False
        targets = set(map(ast.unparse, node.targets[0].elts))
        unpacks = any(isinstance(each, ast.Starred) for each in (*node.targets[0].elts, *node.value.elts))
        return not unpacks and targets.isdisjoint(map(ast.unparse, ast.walk(node.value)))

    nodes = ((module, node) for module, path in FILES.items() for node in ast.walk(ast.parse(path.read_bytes())))
    assert not [(module, node.lineno) for module, node in nodes if pairs_unrelated_things(node)]


def test_a_folder_holds_about_a_dozen_files():
    counts = {folder: len(list(folder.glob("[!_]*.py"))) for folder in folders_with_code(PACKAGE)}
    assert not {folder: count for folder, count in counts.items() if count > 13}


def test_every_folder_says_what_belongs_there():
    paths = [folder / "__init__.py" for top in (PACKAGE, ROOT / "benchmarks") for folder in folders_with_code(top)]
    assert not [path for path in paths if not (path.exists() and ast.get_docstring(ast.parse(path.read_bytes())))]


def test_every_folder_of_tests_mirrors_one_of_the_package():
    tests, sources = ({each.relative_to(top) for each in folders_with_code(top)} for top in (ROOT / "tests", PACKAGE))
    assert not [folder for folder in tests - sources if folder.parts[0] not in ("benchmarks", "examples")]
