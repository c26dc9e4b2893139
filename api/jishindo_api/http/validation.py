"""Pydantic's complaints, in both languages."""

from typing import Any

from pydantic import ValidationError

from jishindo.errors import InputError, Text

_NUMBER, _WHOLE = "数値を入力してください", "整数を入力してください"
# By the error's type. The names in braces come with it.
_JAPANESE = {
    "missing": "必須です",
    "extra_forbidden": "この入力はありません",
    **dict.fromkeys(("float_parsing", "float_type", "finite_number"), _NUMBER),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float", "int_parsing_size"), _WHOLE),
    **dict.fromkeys(("bool_parsing", "bool_type"), "true か false を指定してください"),
    "greater_than": "{gt:g}より大きい値にしてください",
    "greater_than_equal": "{ge:g}以上にしてください",
    "less_than": "{lt:g}未満にしてください",
    "less_than_equal": "{le:g}以下にしてください",
    "too_short": "{min_length}個以上の値が必要です",
    "too_long": "{max_length}個までです",
    "literal_error": "{expected} のどれかです",
}


def _text(error: Any, inputs: list[str]) -> Text:
    context = error.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        own: Text = context["error"].text
        return own
    wording = {
        "missing": "is required",
        "extra_forbidden": f"is not an input. The inputs are: {', '.join(inputs)}",
    }
    japanese = (
        _JAPANESE.get(error["type"], "値が正しくありません").format(**context).replace("' or '", "', '")
    )
    return Text(wording.get(error["type"], error["msg"].removeprefix("Value error, ")), japanese)


def by_field(invalid: ValidationError, inputs: list[str]) -> dict[str, Text]:
    """The first for each field. One about several fields goes under `inputs`."""
    errors: dict[str, Text] = {}
    for error in invalid.errors():
        errors.setdefault(str(error["loc"][0]) if error["loc"] else "inputs", _text(error, inputs))
    return errors
