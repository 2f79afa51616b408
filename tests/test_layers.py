"""Imports run one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BASE = {"errors", "market", "sql"}
MAY_IMPORT = {
    "errors": set(),
    "sql": set(),
    "market": {"errors"},
    "intake": BASE,
    "clearing": {"errors", "market"},
    "pricing": BASE,
    "store": BASE,
    "alerts": BASE,
    "demo": BASE,
    "importers": BASE | {"intake"},
    "audit": BASE | {"store"},
    "explain": BASE | {"audit", "store"},
    "report": BASE | {"audit", "store"},
    "compare": BASE | {"intake", "store"},
    "backcast": BASE | {"intake", "importers", "pricing"},
}
MAY_IMPORT["day"] = set(MAY_IMPORT)
MAY_IMPORT["study"] = set(MAY_IMPORT)
MAY_IMPORT["api"] = set(MAY_IMPORT)
MAY_IMPORT["assets"] = set(MAY_IMPORT) - {"api", "study"}
MAY_IMPORT["cli"] = set(MAY_IMPORT)
MAY_IMPORT["__init__"] = {"api", "study", "errors"}
MAY_IMPORT["__main__"] = {"cli"}
ONLY_IN = {
    "dagster": {"assets", "cli"},
    "dagster_celery": {"assets"},
    "great_expectations": {"intake"},
    "duckdb": {"intake", "store", "sql"},
    "gurobipy": {"clearing", "study"},
    "highspy": {"clearing"},
    "benchmarks": set(),
    "tests": set(),
}


def imports_of(layer):
    folder = ROOT / layer if layer in ("assets", "sql") else ROOT / "mce_pipeline" / layer
    for path in [*folder.rglob("*.py"), *folder.parent.glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def test_every_package_has_a_layer():
    found = {p.stem for p in (ROOT / "mce_pipeline").iterdir() if p.suffix == ".py" or any(p.glob("*.py"))}
    assert found <= set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_is_below_it(layer):
    for path, name in imports_of(layer):
        top, *rest = name.split(".")
        if top == "mce_pipeline" and rest:
            assert rest[0] in MAY_IMPORT[layer] | {layer}, f"{path} imports {name}"
        else:
            assert layer in ONLY_IN.get(top, {layer}), f"{path} imports {name}"
            private = [part for part in rest if part.startswith("_") and not part.startswith("__")]
            assert not private, f"{path} imports the private {name}"
