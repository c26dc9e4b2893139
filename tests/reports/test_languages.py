"""Nothing that a user reads is in English alone."""

import ast
import re

from jishindo.reports.figure_words import in_japanese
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


def test_every_label_in_a_figure_has_its_japanese():
    labels = set()
    for _, node in calls(
        path for path in SOURCES if path.parent.name == "reports" or path.stem in ("report", "figures")
    ):
        given = [each.value for each in node.keywords if each.arg in ("label", "xlabel", "ylabel", "title")]
        for value in given + node.args[:1] * (
            getattr(node.func, "attr", "") in ("set_xlabel", "set_ylabel", "set_title")
        ):
            if isinstance(value, ast.Constant | ast.JoinedStr):
                labels.add(
                    "".join(
                        getattr(part, "value", "") if isinstance(part, ast.Constant) else "1"
                        for part in getattr(value, "values", [value])
                    )
                )
    assert len(labels) > 30
    assert [label for label in labels if re.search("[A-Za-z]{2}", SAME.sub("", in_japanese(label)))] == []
