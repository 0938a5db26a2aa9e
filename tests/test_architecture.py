"""The shape of the source: imports that run one way, and one home for each shared job."""

import ast
import inspect
import re
from collections import Counter
from dataclasses import fields
from graphlib import TopologicalSorter
from pathlib import Path

import xvario
from xvario._pipeline.options import GROUPS

PACKAGE = Path(xvario.__file__).parent
STAGES = [
    ["_arrays", "_messages", "_checks"],
    ["_space"],
    ["_engines"],
    ["_fields"],
    ["estimators", "trends", "models", "datasets"],
    ["_pipeline"],
    ["_methods"],
    ["_fitting", "_reading"],
    ["_likelihood"],
    ["_plot"],
    ["_accessors"],
    ["_report"],
    ["_cli"],
]
RANKS = {name: rank for rank, names in enumerate(STAGES) for name in names}


FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
TREES = {module: ast.parse(path.read_text("utf-8")) for module, path in FILES.items()}


def imported_by(module):
    """Every module that it imports, within functions and for types too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


IMPORTS = {module: set(imported_by(module)) for module in FILES}


def stage_of(module):
    return module.split(".")[1]


def test_each_stage_imports_only_from_earlier_ones():
    inner = {
        (stage_of(module), stage_of(other))
        for module, others in IMPORTS.items()
        for other in others
        if other.startswith("xvario.") and module not in ("xvario", "xvario.__main__")
    }
    assert len(inner) > 30
    assert [(a, b) for a, b in inner if a != b and RANKS[b] >= RANKS[a] > 0] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: others & FILES.keys() - {"xvario"} for module, others in IMPORTS.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)


def test_the_array_core_knows_no_labels():
    libraries = {
        other.split(".")[0]
        for module, others in IMPORTS.items()
        for other in others
        if module.startswith(("xvario._space", "xvario._engines", "xvario.estimators"))
    }
    assert "numpy" in libraries
    assert not libraries & {"xarray", "pandas", "geopandas", "dask"}


def test_there_is_one_way_to_compile():
    callers = {
        module for module, path in FILES.items() if re.search(r"\bn?jit\b", path.read_text("utf-8"))
    }
    assert callers == {"xvario._engines.runtime.compiling"}


def test_the_globe_has_one_geometry():
    homes = {
        module
        for module, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
        and re.search("unwrap(ped_longitudes)?$|unit_vectors", node.name)
    }
    assert homes == {"xvario._space.space"}


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in FILES.values() if path.stem != "__init__")
    assert max(sizes.values()) <= 20


def test_each_shared_argument_is_in_one_group_with_its_default():
    defaults = [(each.name, each.default) for group in GROUPS.values() for each in fields(group)]
    assert len(dict(defaults)) == len(defaults)
    seen = set()
    for _, method in inspect.getmembers(xvario.VarioAccessor, inspect.isfunction):
        parameters = inspect.signature(method).parameters
        for name, default in defaults if "crs" in parameters else ():
            if name in parameters and parameters[name].default is not inspect.Parameter.empty:
                assert parameters[name].default == default, (method, name)
                seen.add(name)
    assert seen == set(dict(defaults))


def test_the_report_knows_only_the_public_interface():
    used = {
        other
        for module, others in IMPORTS.items()
        for other in others
        if module.startswith("xvario._report") and other.startswith("xvario")
    }
    outside = {other for other in used if not other.startswith("xvario._report")}
    assert outside == {"xvario", "xvario._messages"}
