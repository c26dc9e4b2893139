"""A process's form, from its input model and the words that go with it."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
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


@cache
def words() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))


def title(process: Process) -> Text:
    return Text(*words()["processes"][process.id]["title"])


def description(process: Process) -> Text:
    return Text(process.description, words()["processes"][process.id]["description"])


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


def _shown(default: Any) -> Text | None:
    if isinstance(default, list) and len(default) > 6:
        low, high = min(default), max(default)
        return Text(f"{len(default)} values, {low:g} to {high:g}", f"{low:g}〜{high:g} の{len(default)}個")
    if isinstance(default, str):
        return Text(*words()["choices"].get(default, (default, default)))
    if default is None or isinstance(default, bool):
        return None
    text = ", ".join(f"{each:g}" for each in (default if isinstance(default, list) else [default]))
    return Text(text, text)


def _field(process: Process, name: str, schema: Schema, required: bool) -> Field:
    own = words()["processes"][process.id].get("inputs", {})
    english, japanese, help_ja = own.get(name) or words()["inputs"][name]
    values = [value for each in schema.get("anyOf", [schema]) for value in each.get("enum", ())]
    simple = {"boolean": "boolean", "number": "number", "integer": "number"}.get(
        schema.get("items", schema).get("type"), "text"
    )
    return Field(
        name=name,
        label=Text(english, japanese),
        help=Text(schema.get("description", ""), help_ja),
        unit=next((unit for end, unit in _UNITS.items() if name.endswith(end)), None),
        kind="file" if process.inputs.takes_file(name) else "choice" if values else simple,
        choices={value: Text(*words()["choices"].get(value, (value, value))) for value in values},
        many=process.inputs.takes_many(name),
        can_be_typed=name not in _NOT_TYPED,
        required=required,
        default=_shown(schema.get("default")),
    )


def form(process: Process) -> tuple[list[Field], list[Field]]:
    """The main fields, and the rest."""
    whole = inputs_schema(process, {})
    fields = {
        name: _field(process, name, schema, name in whole.get("required", ()))
        for name, schema in whole["properties"].items()
    }
    main = [fields.pop(name) for name in words()["processes"][process.id]["main"]]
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
