"""Rules about the source as a whole. Those about imports are in pyproject.toml."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["data", "expectations", "flows", "models", "rotable", "tasks"]


@pytest.fixture(scope="module")
def modules():
    files = [file for package in PACKAGES for file in sorted((ROOT / package).rglob("*.py"))]
    assert files
    return {file.relative_to(ROOT): ast.parse(file.read_text(encoding="utf-8")) for file in files}


def test_no_class_name_is_used_twice(modules):
    classes = (node for tree in modules.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    uses = Counter(node.name.lstrip("_") for node in classes)

    assert [name for name, count in uses.items() if count > 1] == []
