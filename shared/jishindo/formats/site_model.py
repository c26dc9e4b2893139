"""The model file that site-model-fit writes and site-estimate reads."""

import json
from dataclasses import asdict
from typing import IO, Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from jishindo.errors import InputError
from jishindo.formats import archive, text
from jishindo.models.nishikawa_miyajima import SiteModel

KIND = "jishindo site model"
FORMAT_VERSION = 1

_MODEL: TypeAdapter[list[SiteModel]] = TypeAdapter(
    list[SiteModel], config=ConfigDict(extra="forbid", allow_inf_nan=False)
)


def site_model_json(model: SiteModel, provenance: dict[str, Any]) -> str:
    document = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "model": asdict(model),
        "provenance": provenance,
    }
    return json.dumps(document, ensure_ascii=False, indent=2)


def _parsed(data: bytes) -> SiteModel:
    try:
        document = json.loads(text.decode(data))
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(
            "this is not the `model` output of site-model-fit.",
            "site-model-fit が出力した model ではありません。",
        )
    if document.get("format_version") != FORMAT_VERSION:
        raise InputError(
            "this model was written by a newer jishindo.",
            "このモデルは新しい版の jishindo で作られています。",
        )
    try:
        (model,) = _MODEL.validate_python([document.get("model")])
    except ValidationError as invalid:
        first = invalid.errors()[0]
        place = ".".join(map(str, ("model", *first["loc"][1:])))
        raise InputError(f"{place}: {first['msg']}.", f"{place} の値が正しくありません。") from None
    for regression in (model.with_pga, model.without_pga):
        if regression.standard_error < 0 or max(map(abs, asdict(regression).values())) > 8:
            raise InputError(
                "its coefficients or errors are beyond any plausible model's.",
                "係数または標準誤差がありえない値です。",
            )
    return model


def read_site_model(name: str, stream: IO[bytes]) -> SiteModel:
    name, data = archive.only_file(name, stream)
    try:
        return _parsed(data)
    except InputError as error:
        raise error.at(name) from None
