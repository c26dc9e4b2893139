"""A process's input model as OpenAPI 3.0 schemas, the dialect that OGC API - Processes 1.0 uses."""

from typing import Any

from jishindo.processes.definition import Process

Schema = dict[str, Any]

_NAME: Schema = {"type": "string", "description": "The file's name, for messages"}
FILE: Schema = {
    "oneOf": [
        {
            "type": "object",
            "required": ["href"],
            "properties": {"href": {"type": "string", "description": "An upload, or another job's output"}},
        },
        {
            "type": "object",
            "required": ["value"],
            "properties": {
                "value": {"type": "string", "description": "The file's content"},
                "encoding": {"type": "string", "enum": ["utf-8", "base64"]},
                "name": _NAME,
            },
        },
    ]
}
FILE_PART: Schema = {"type": "string", "format": "binary"}


def _downgrade(schema: Schema, file: Schema) -> Schema:
    schema = dict(schema)
    if "anyOf" in schema:
        choices = [_downgrade(choice, file) for choice in schema.pop("anyOf") if choice != {"type": "null"}]
        schema = {**(choices[0] if len(choices) == 1 else {"anyOf": choices}), **schema}
    if schema.pop("$ref", None):
        schema = {**file, **schema}
    if "items" in schema:
        schema["items"] = _downgrade(schema["items"], file)
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "examples" in schema:
        schema["example"] = schema.pop("examples")[0]
    if schema.get("default", ...) is None:
        del schema["default"]
    for exclusive, bound in (("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")):
        if not isinstance(schema.get(exclusive, True), bool):
            schema[bound], schema[exclusive] = schema[exclusive], True
    return schema


def inputs_schema(process: Process, file: Schema) -> Schema:
    """The inputs as one object, with `file` standing for each file."""
    model = process.inputs.model_json_schema()
    return {
        "type": "object",
        "properties": {name: _downgrade(schema, file) for name, schema in model["properties"].items()},
        **({"required": model["required"]} if "required" in model else {}),
        "additionalProperties": False,
    }
