"""Nothing that a user reads is in English alone."""

import ast
import re

from tests.support import ROOT

SOURCES = sorted((ROOT / "shared").rglob("*.py"))
# Symbols, units and names, which Japanese figures use too.
SAME = re.compile(r"PG[AVD]|gal|Kanno|Af?max|Arias|rad|log|Sa|Sv|Vs30|cm|km|Hz|t[psb]|hg|fg|ln")


def calls(paths):
    return (
        (path, node)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    )


def test_every_input_error_has_its_japanese():
    alone = [
        f"{path.name}:{node.lineno}"
        for path, node in calls(SOURCES)
        if getattr(node.func, "id", "") == "InputError"
        and len(node.args) == 1
        and not isinstance(node.args[0], ast.Starred)
    ]
    assert alone == []


def written(value):
    """The text of a string or an f-string."""
    if not isinstance(value, ast.Constant | ast.JoinedStr):
        return ""
    return "".join(
        str(part.value) if isinstance(part, ast.Constant) else "1"
        for part in getattr(value, "values", [value])
    )


def test_every_label_in_a_figure_has_its_japanese():
    in_japanese = []
    for _, node in calls(
        path for path in SOURCES if path.parent.name == "reports" or path.stem in ("report", "figures")
    ):
        # What is not a pair is drawn as it is in both languages.
        if getattr(node.func, "attr", "") != "select":
            in_japanese += [
                each.value for each in node.keywords if each.arg in ("label", "xlabel", "ylabel", "title")
            ]
        if getattr(node.func, "attr", "") in ("set_xlabel", "set_ylabel", "set_title"):
            in_japanese += node.args[:1]
        if getattr(node.func, "id", "") == "label":
            in_japanese += node.args[1:]
    labels = set(map(written, in_japanese))
    assert len(labels) > 30
    assert [label for label in labels if re.search("[A-Za-z]{2}", SAME.sub("", label))] == []
