"""Routes and metrics that tell whether anything is watching for earthquakes."""

import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, TypeVar

from flask import Blueprint
from prometheus_client.core import GaugeMetricFamily, Metric
from pydantic import BaseModel, ValidationError

from jishindo.errors import Text, in_both
from jishindo.jobs.earthquakes.watchers import Beat, Watcher, Watchers
from jishindo.jobs.membership import database_id
from jishindo_api.http import bodies
from jishindo_api.http.backend import backend, is_admin, user
from jishindo_api.http.problems import Problem

_MOST_A_TOKEN = 20
Model = TypeVar("Model", bound=BaseModel)

routes = Blueprint("watchers", __name__)


def validated(model: type[Model], body: object) -> Model:
    try:
        return model.model_validate(body)
    except ValidationError as error:
        first = error.errors()[0]
        raise Problem(400, f"{'.'.join(map(str, first['loc'])) or 'The body'}: {first['msg']}.") from None


def _visible() -> list[Watcher]:
    found = Watchers(backend().job_store).all()
    return [each for each in found if each.serves_everyone or each.owner == user() or is_admin()]


def _document(watcher: Watcher) -> dict[str, Any]:
    return {
        "name": watcher.name,
        "owner": watcher.owner,
        "serves_everyone": watcher.serves_everyone,
        "state": watcher.state,
        "last_heard": datetime.fromtimestamp(watcher.heard_s, UTC).isoformat(timespec="seconds"),
        "message": watcher.message.en,
        "message_ja": watcher.message.ja,
        **in_both("warnings", (Text(*pair) for pair in watcher.warnings)),
    }


def serving() -> list[dict[str, Any]]:
    """Those whose maps are in this token's list of earthquakes."""
    return [_document(each) for each in _visible() if each.serves_everyone or each.owner == user()]


def gauges() -> Iterator[Metric]:
    watchers = _visible()
    for name, meaning, values in (
        ("up", "Whether a watcher runs", [each.state != "stopped" for each in watchers]),
        (
            "ok",
            "Whether it runs, and its reports come through",
            [each.state == "watching" for each in watchers],
        ),
        ("silent_seconds", "Since it last spoke", [each.silent_s for each in watchers]),
        ("warnings", "What it asks someone to look into", [len(each.warnings) for each in watchers]),
    ):
        gauge = GaugeMetricFamily(f"jishindo_watcher_{name}", meaning, labels=["watcher", "owner"])
        for watcher, value in zip(watchers, values, strict=True):
            gauge.add_metric([watcher.name, watcher.owner], float(value))
        yield gauge


@routes.get("/watchers")
def list_watchers() -> dict[str, Any]:
    """With what a watcher needs to know: which service this is, and whom it takes the watcher for."""
    asker = {"service": database_id(backend().job_store), "owner": user(), "serves_everyone": is_admin()}
    return {"watchers": list(map(_document, _visible())), **asker}


@routes.put("/watchers/<name>")
def hear_watcher(name: str) -> dict[str, Any]:
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise Problem(400, f"{name!r} can't name a watcher. Use up to 64 letters, digits and . @ _ -")
    with bodies.as_json() as body:
        beat = validated(Beat, body)
    if sum(each.owner == user() and each.name != name for each in _visible()) >= _MOST_A_TOKEN:
        raise Problem(409, f"A token can have {_MOST_A_TOKEN} watchers. Forget one that is no longer used.")
    watcher = Watcher(**dict(beat), name=name, owner=user(), serves_everyone=is_admin(), heard_s=time.time())
    Watchers(backend().job_store).save(watcher)
    return _document(watcher)


@routes.delete("/watchers/<name>")
def forget_watcher(name: str) -> tuple[str, int]:
    named = [each for each in _visible() if each.name == name]
    if not named:
        raise Problem(404, f"There is no watcher {name!r}.", detail_ja="この名前の監視はありません。")
    own = [each for each in named if each.owner == user()]
    if not own and not is_admin():
        raise Problem(
            403,
            "Only its own token, or an administrator, can have a watcher forgotten.",
            detail_ja="監視の登録を消せるのは、その監視のトークンと管理者だけです。",
        )
    for watcher in own or named:
        Watchers(backend().job_store).forget(watcher)
    return "", 204
