import ast
import importlib
import subprocess
import sys

import pytest

from tests import lowest
from tests.support import ROOT

FORBIDDEN = {"markovsim": {"montecarlo", "compare"}, "montecarlo": {"compare"}, "compare": set()}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


@pytest.mark.parametrize("package", ["markovsim", "montecarlo"])
def test_imports_point_one_way(package):
    used = {name for path in (ROOT / package).rglob("*.py") for name in imported_packages(path)}
    assert "markovsim" in used and not used & FORBIDDEN[package]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_each_package_is_typed_and_has_what_it_exports(package):
    module = importlib.import_module(package)
    assert all(hasattr(module, name) for name in module.__all__)
    assert (ROOT / package / "py.typed").exists()


def test_help_loads_nothing_heavy():
    script = """if True:
        import sys
        from compare.cli import main
        try:
            main(["--help"])
        finally:
            print({"numba", "sympy", "matplotlib", "pandas", "scipy.special"} & set(sys.modules))
    """
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "markovsim figure" in printed and printed.endswith("set()\n")


def test_every_dependency_has_a_lower_bound_for_dev_lowest_to_try():
    pins = [lowest.pin(requirement) for requirement in lowest.requirements()]
    assert {"typer", "dask", "stormpy"} <= {pin.partition("==")[0] for pin in pins}
