"""Checks a job's inputs as they were given, for the service and for a run in the caller's process alike."""

import base64
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from jishindo.errors import InputError, Text
from jishindo.processes.definition import File, Inputs, Process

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


def _by_field(invalid: ValidationError, inputs: list[str]) -> dict[str, Text]:
    """The first for each field. One about several fields goes under `inputs`."""
    errors: dict[str, Text] = {}
    for error in invalid.errors():
        errors.setdefault(str(error["loc"][0]) if error["loc"] else "inputs", _text(error, inputs))
    return errors


class InvalidInputs(InputError):
    """`errors` has a message for each field that is wrong."""

    def __init__(self, errors: dict[str, Text]) -> None:
        super().__init__(
            " ".join(f"{field}: {text.en.rstrip('.')}." for field, text in errors.items()),
            "".join(f"{field}: {text.ja.rstrip('。')}。" for field, text in errors.items()),
        )
        self.errors = errors


def inline_content(value: object) -> bytes | None:
    """The bytes of a file that is given as `{"value": ...}`."""
    if not isinstance(value, dict) or not isinstance(text := value.get("value"), str):
        return None
    return base64.b64decode(text) if value.get("encoding") == "base64" else text.encode()


def checked_inputs(process: Process, given: Mapping[str, Any], as_file: Callable[[Any], File]) -> Inputs:
    """`as_file` finds or stores what stands for a file, and raises ValueError if it can't."""
    model, inputs = process.inputs, dict(given)
    errors: dict[str, Text] = {}
    for name, value in given.items():
        if not model.takes_file(name) or value is None or (isinstance(value, str) and model.takes_name(name)):
            continue
        try:
            found = [as_file(item) for item in (value if isinstance(value, list) else [value])]
            if len(found) != 1 and not model.takes_many(name):
                raise InputError(f"takes one file, not {len(found)}", "ファイルは1つだけ指定できます")
            inputs[name] = found if model.takes_many(name) else found[0]
        except InputError as error:
            errors[name] = error.text
        except ValueError as error:
            errors[name] = Text(str(error), "ファイルの指定が正しくありません")
    try:
        checked = model.model_validate(inputs)
    except ValidationError as invalid:
        raise InvalidInputs(_by_field(invalid, list(model.model_fields)) | errors) from None
    if errors:
        raise InvalidInputs(errors)
    return checked
