"""A process's form, from its input model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from jishindo.errors import Text
from jishindo.processes.definition import Inputs, Process
from jishindo_api.http.schemas import Schema, inputs_schema

# By the end of an input's name. The longer ends come first.
_UNITS = {
    "_gal2_s": Text("gal²/Hz", "gal²/Hz"),
    "_km_s": Text("km/s", "km/s"),
    "_cm_s": Text("cm/s", "cm/s"),
    "_m_s": Text("m/s", "m/s"),
    "_s": Text("s", "秒"),
    "_km": Text("km", "km"),
    "_hz": Text("Hz", "Hz"),
    "_gal": Text("gal", "gal"),
    "_yr": Text("years", "年"),
    "_deg": Text("°", "度"),
    "_nm": Text("N·m", "N·m"),
    "_mpa": Text("MPa", "MPa"),
    "_sigma": Text("σ", "σ"),
}
# Files that a job makes, or that no one would type.
_NOT_TYPED = ("records", "record", "model", "library", "green_function")


@dataclass(frozen=True)
class Field:
    name: str
    label: Text
    help: Text
    unit: Text | None
    # `file`, `choice`, `boolean`, `number` or `text`. A file may have choices too.
    kind: str
    choices: dict[str, Text]
    many: bool
    can_be_typed: bool
    required: bool
    default: Text | None


def _shown(default: Any, choices: Mapping[str, Text]) -> Text | None:
    if isinstance(default, list) and len(default) > 6:
        low, high = min(default), max(default)
        return Text(f"{len(default)} values, {low:g} to {high:g}", f"{low:g}〜{high:g} の{len(default)}個")
    if isinstance(default, str):
        return choices.get(default, Text(default, default))
    if default is None or isinstance(default, bool):
        return None
    text = ", ".join(f"{each:g}" for each in (default if isinstance(default, list) else [default]))
    return Text(text, text)


def _field(process: Process, name: str, schema: Schema, required: bool) -> Field:
    words = process.inputs.words(name)
    values = [value for each in schema.get("anyOf", [schema]) for value in each.get("enum", ())]
    simple = {"boolean": "boolean", "number": "number", "integer": "number"}.get(
        schema.get("items", schema).get("type"), "text"
    )
    return Field(
        name=name,
        label=words.label,
        help=words.help,
        unit=next((unit for end, unit in _UNITS.items() if name.endswith(end)), None),
        kind="file" if process.inputs.takes_file(name) else "choice" if values else simple,
        choices={value: words.choices.get(value, Text(value, value)) for value in values},
        many=process.inputs.takes_many(name),
        can_be_typed=name not in _NOT_TYPED,
        required=required,
        default=_shown(schema.get("default"), words.choices),
    )


def form(process: Process) -> tuple[list[Field], list[Field]]:
    """The main fields, and the rest."""
    whole = inputs_schema(process, {})
    fields = {
        name: _field(process, name, schema, name in whole.get("required", ()))
        for name, schema in whole["properties"].items()
    }
    main = [fields.pop(name) for name in process.main_inputs]
    return main, list(fields.values())


def defaulted(process: Process, inputs: dict[str, Any]) -> list[str]:
    """Those of a job's inputs that can stay blank. Filled in, one method's defaults would be refused with another."""

    def resolved(without: list[str]) -> Inputs | None:
        try:
            return process.inputs.model_validate({name: inputs[name] for name in inputs.keys() - without})
        except ValidationError:
            return None

    blank: list[str] = []
    whole = resolved(blank)
    for name in inputs:
        if whole and resolved([*blank, name]) == whole:
            blank.append(name)
    return blank
