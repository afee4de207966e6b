"""What import-linter cannot see: that objects keep to their own private members."""

import ast
from pathlib import Path

import bayesmix

PACKAGE = Path(bayesmix.__file__).parent
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}


def is_foreign_private(node):
    if not isinstance(node, ast.Attribute) or not node.attr.startswith("_") or node.attr.endswith("__"):
        return False
    return node.attr not in OF_NAMED_TUPLES and ast.unparse(node.value) not in ("self", "cls", "super()")


def test_a_private_member_is_read_from_outside_only_by_its_own_files_accessors():
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and not is_foreign_private(node)}
        assert [ast.unparse(node) for node in nodes if is_foreign_private(node) and node.attr not in own] == [], path
