"""The JSON envelope of every fitted model: its kind, format version, content and provenance."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.archives import archive

T = TypeVar("T")

FORMAT_VERSION = 1
# With room for the largest wave library. Parsing takes memory by the item, and a tiny archive can hold millions.
MOST_BYTES, _MOST_VALUES, _MOST_CONTAINERS = 64 << 20, 1_500_000, 250_000


def model_json(process: str, model: dict[str, Any], provenance: dict[str, Any]) -> str:
    document = {
        "kind": f"jishindo {process}",
        "format_version": FORMAT_VERSION,
        "provenance": provenance,
        "model": model,
    }
    return json.dumps(document, ensure_ascii=False, indent=1, allow_nan=False)


def write_model(path: Path, process: str, model: Any, provenance: dict[str, Any]) -> None:
    """`model` is a dataclass."""
    path.write_bytes(model_json(process, asdict(model), provenance).encode())


def _parsed(data: bytes, process: str, kind: type[T]) -> T:
    containers = data.count(b"[") + data.count(b"{")
    if len(data) > MOST_BYTES or data.count(b",") > _MOST_VALUES or containers > _MOST_CONTAINERS:
        raise InputError(
            f"this is too large to be the `model` output of {process}.",
            f"大きすぎるため、{process} が出力した model ではありません。",
        )
    try:
        document = json.loads(text.decode(data))
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != f"jishindo {process}":
        raise InputError(
            f"this is not the `model` output of {process}.", f"{process} が出力した model ではありません。"
        )
    if document.get("format_version") != FORMAT_VERSION:
        raise InputError(
            "this model was written by a newer jishindo.",
            "このモデルは新しい版の jishindo で作られています。",
        )
    # In a list, since a dataclass takes no configuration of its own.
    adapter = TypeAdapter(list[kind], config=ConfigDict(extra="forbid", allow_inf_nan=False))  # type: ignore[valid-type]
    try:
        model: T = adapter.validate_python([document.get("model")])[0]
    except ValidationError as invalid:
        if invalid.error_count() > 10_000:
            raise InputError("most of this model is damaged.", "モデルの大部分が壊れています。") from None
        first = invalid.errors()[0]
        place = ".".join(map(str, ("model", *first["loc"][1:])))
        raise InputError(f"{place}: {first['msg']}.", f"{place} の値が正しくありません。") from None
    return model


def read_model(name: str, stream: IO[bytes], process: str, kind: type[T]) -> T:
    name, data = archive.only_file(name, stream)
    try:
        return _parsed(data, process, kind)
    except InputError as error:
        raise error.at(name) from None
