"""The engines are reached through one door, which loads no compiler."""

import ast
import subprocess
import sys
from pathlib import Path

import xvario

PACKAGE = Path(xvario.__file__).parent


def test_other_stages_import_only_the_door_and_the_runtime():
    names = {
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for path in PACKAGE.rglob("*.py")
        if not path.is_relative_to(PACKAGE / "_engines")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    used = {name.split(".")[2] for name in names if name.startswith("xvario._engines.")}
    assert used == {"pairs", "record_pairs", "terms", "runtime"}


def test_the_door_estimators_and_trends_load_no_compiler():
    modules = "xvario._engines.pairs, xvario.estimators._panel, xvario.trends._surface"
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in loaded
    assert "numba" not in loaded
