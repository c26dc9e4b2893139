import ast

from tests.support import ROOT


def test_every_public_function_of_a_model_says_what_it_computes():
    bare = []
    for path in sorted((ROOT / "shared/jishindo/models").rglob("*.py")):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        methods = [
            each
            for node in body
            if isinstance(node, ast.ClassDef) and node.name[0] != "_"
            for each in node.body
        ]
        bare += [
            f"{path.name}:{node.name}"
            for node in body + methods
            if isinstance(node, ast.FunctionDef) and node.name[0] != "_" and not ast.get_docstring(node)
        ]
    assert bare == []
