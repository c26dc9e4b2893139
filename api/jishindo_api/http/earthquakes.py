"""Routes that list the earthquakes with their maps, and take a watcher's news of one."""

import time
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from flask import Blueprint, current_app, request

from jishindo.errors import Text
from jishindo.formats.reports import KINDS
from jishindo.jobs import settings
from jishindo.jobs.earthquakes.entries import Entry, Issued, Notice
from jishindo.jobs.earthquakes.grouping import Earthquake
from jishindo.jobs.earthquakes.index import PROCESS, Index, View
from jishindo_api.http import bodies, submission, watchers
from jishindo_api.http.backend import backend, find_process, is_admin, link, page_limit, user
from jishindo_api.http.problems import Problem

# An earthquake whose first map takes longer than this is listed without one.
_LATE_S = 10
_CANCELLED = Text("JMA has cancelled this report.", "この地震情報は気象庁が取り消しました。")
_UNMAPPED = Text("There is no map yet.", "地図はまだできていません。")
_FAILED = Text("Its result is no longer in the data folder.", "結果のファイルが見つかりません。")

routes = Blueprint("earthquakes", __name__)


def _index() -> Index:
    if "earthquakes" not in (made := current_app.extensions):
        made.setdefault("earthquakes", Index(backend().job_store, backend().store))
    index: Index = made["earthquakes"]
    return index


def _admins() -> list[str]:
    return [name for name, token in backend().tokens.names().items() if token.get("admin")]


def _report(report: Issued | None) -> dict[str, Any] | None:
    if report is None:
        return None
    title = KINDS.get(report.kind, Text(report.kind, report.kind))
    return report.model_dump(mode="json") | {"title": title.en, "title_ja": title.ja}


def _newest_report(entry: Entry) -> dict[str, Any] | None:
    return _report(max(entry.reports, key=lambda each: each.time, default=None))


def _facts(entry: Entry, headline: Text) -> dict[str, Any]:
    return {
        "jobID": entry.job_id if entry.headline else None,
        **entry.earthquake.model_dump(mode="json"),
        "headline": headline.en,
        "headline_ja": headline.ja,
        "report": _report(entry.shown),
        "latest_report": _newest_report(entry),
        **entry.figures,
        "owner": entry.owner,
        "submitted": entry.created.isoformat(timespec="seconds"),
    }


def _newer(entry: Entry, view: View) -> dict[str, Any]:
    is_open = view.statuses.get(entry.job_id or "") in ("accepted", "running")
    newer = {"jobID": entry.job_id, "status": "mapping" if is_open else "failed"}
    if not is_open and (job := backend().job_store.get(entry.job_id or "")):
        why = (
            job.failure.text
            if job.failure
            else _FAILED
            if job.result
            else Text(job.message, "中止されました。")
        )
        newer |= {"message": why.en, "message_ja": why.ja}
    return newer | {"report": _newest_report(entry), "max_class": entry.earthquake.max_class}


def _maps(earthquake: Earthquake) -> list[Entry]:
    return [each for each in earthquake.entries if each.headline]


def _document(earthquake: Earthquake, view: View) -> dict[str, Any]:
    newest, maps = earthquake.entries[-1], _maps(earthquake)
    shown, cancelled = maps[-1] if maps else newest, newest.job_id is None
    first = min(each.received or each.created for each in earthquake.entries)
    return {
        "id": earthquake.id,
        **_facts(shown, _CANCELLED if cancelled else shown.headline or _UNMAPPED),
        "received": first.isoformat(timespec="seconds"),
        "drill": newest.drill,
        "cancelled": cancelled,
        "cancellation": _newest_report(newest) if cancelled else None,
        "newer": None if cancelled or newest.headline else _newer(newest, view),
        "map_count": len(maps),
        "links": [link(f"/earthquakes/{earthquake.id}", "self", "This earthquake's maps")],
    }


def _is_listed(earthquake: Earthquake, view: View) -> bool:
    newest = earthquake.entries[-1]
    if _maps(earthquake):
        return True
    if newest.job_id is None:
        age_s = time.time() - newest.created.timestamp()
        return bool(newest.earthquake.origin_time) and age_s < settings.keep_s()
    is_late = time.time() - min(each.created for each in earthquake.entries).timestamp() > _LATE_S
    return is_late or view.statuses.get(newest.job_id) not in ("accepted", "running")


@routes.get("/earthquakes")
def list_earthquakes() -> dict[str, Any]:
    if (drills := request.args.get("drills", "false").lower()) not in ("true", "false"):
        raise Problem(400, f"drills: {drills!r} is not true or false.")
    view, job_id = _index().view(user(), _admins()), request.args.get("jobID")
    listed = (
        each
        for each in view.grouping.newest_first()
        if (drills == "true" or not each.entries[-1].drill)
        and (job_id is None or any(entry.job_id == job_id for entry in each.entries))
        and _is_listed(each, view)
    )
    return {
        "earthquakes": [_document(each, view) for each in islice(listed, page_limit())],
        "watchers": watchers.serving(),
    }


@routes.get("/earthquakes/<earthquake_id>")
def one_earthquake(earthquake_id: str) -> dict[str, Any]:
    view = _index().view(user(), _admins())
    if (earthquake := view.grouping.by_id.get(earthquake_id)) is None:
        raise Problem(
            404,
            f"There is no earthquake {earthquake_id!r}.",
            detail_ja="この地震はありません。地図が削除されたか、保存期間を過ぎています。",
        )
    maps = [_facts(each, each.headline) for each in earthquake.entries if each.headline]
    return _document(earthquake, view) | {"maps": maps, "watchers": watchers.serving()}


@routes.post("/earthquakes")
def take_notice() -> tuple[dict[str, Any], int]:
    """From a watcher: what is known, with the `inputs` of a map of it or with `"cancelled": true`."""
    with bodies.as_json() as body:
        notice = watchers.validated(Notice, body)
        notice = notice.model_copy(update={"received": notice.received or datetime.now(UTC)})
        if body.get("cancelled") is True:
            return {"id": _index().cancel(notice, user(), _admins()), "jobID": None}, 201
        if not isinstance(body.get("inputs"), dict):
            raise Problem(400, 'The body must have the `inputs` of a shaking-map, or `"cancelled": true`.')
        job = submission.accept(find_process(PROCESS), {"inputs": body["inputs"]})
    if user() and is_admin():
        backend().job_store.mark(job.id, "shared", True)
    return {"id": _index().add(notice, job, _admins()), "jobID": job.id}, 201
