"""The pages' routes, and the policy that they are served under."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from flask import Blueprint, Response, redirect, request, send_file, send_from_directory
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from werkzeug.wrappers import Response as AnyResponse

from jishindo import __version__
from jishindo.errors import Text
from jishindo.jobs.job_store import JobRecord
from jishindo.processes import PROCESSES
from jishindo.processes.definition import Process
from jishindo.reports.markup import both, input_labels, script_json, ticks
from jishindo_api.http import standing
from jishindo_api.http.backend import backend, find_process, is_admin, is_mine, is_visible, user
from jishindo_api.web import forms

_MAP, _ESTIMATE = "shaking-map", "site-estimate"
# Where an administrator gets each kind of standing file. The pages only link to these.
_SOURCES = {
    "stations": (
        Text("JMA's list of intensity stations, code_p.zip", "気象庁の震度観測点一覧（code_p.zip）"),
        "https://www.data.jma.go.jp/eqev/data/bulletin/shindo.html",
    ),
    "population": (
        Text(
            "e-Stat's census by mesh: population and households",
            "e-Stat の国勢調査メッシュ統計（人口及び世帯）",
        ),
        "https://www.e-stat.go.jp/gis/statmap-search?type=1",
    ),
    "ground_map": (
        Text("J-SHIS's surface ground by 250 m mesh, as CSV", "J-SHIS の表層地盤（250 mメッシュ、CSV）"),
        "https://www.j-shis.bosai.go.jp/map/JSHIS2/download.html",
    ),
}

routes = Blueprint("pages", __name__, url_prefix="/ui", static_folder="static")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(__package__), PackageLoader("jishindo.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "t": both,
        "version": __version__,
    }
    environment.filters |= {"script_json": script_json, "ticks": ticks}
    return environment


def _tiles() -> dict[str, str] | None:
    """A background map is the one outside request that a page can make, and only if the operator names its server."""
    template = os.environ.get("JISHINDO_TILE_URL")
    return {"url": template, "credit": os.environ.get("JISHINDO_TILE_CREDIT", "")} if template else None


def page(
    template: str,
    status: int = 200,
    data: dict[str, Any] | None = None,
    process: Process | None = None,
    **values: Any,
) -> Response:
    """`data` is for the page's script."""
    language, tiles = request.accept_languages.best_match(["en", "ja"], "en"), _tiles()
    data = {
        "titles": {name: each.label for name, each in PROCESSES.items()},
        "tiles": tiles,
        "user": user(),
        **(data or {}),
    }
    values |= {"process": process, "labels": input_labels(process.inputs) if process else {}}
    response = Response(
        _environment()
        .get_template(template)
        .render(language=language, data=data, path=request.path, user=user(), **values),
        status,
    )
    tile_origin = (
        "{0.scheme}://{0.netloc}".format(urlsplit(tiles["url"])).replace("{s}", "*") if tiles else ""
    )
    response.headers["Content-Security-Policy"] = (
        "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; frame-src 'self'; "
        f"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; img-src 'self' data: {tile_origin}"
    ).strip()
    response.headers["Cache-Control"] = "no-store"
    # A job's address is not for a tile server to see.
    response.headers["Referrer-Policy"] = "same-origin"
    return response


def _visible_job(job_id: str) -> JobRecord | None:
    job = backend().job_store.get(job_id)
    return job if job and is_visible(job) else None


@routes.get("/")
def home() -> AnyResponse:
    # Where a refitted model's address once led.
    if "model" in request.args:
        return redirect(f"/ui/processes/{_ESTIMATE}?{urlencode(request.args)}")
    kinds = {
        kind: (takers[0].inputs.words(kind), _SOURCES.get(kind)) for kind, takers in standing.kinds().items()
    }
    return page("home.html", data={"is_admin": is_admin()}, process=PROCESSES[_MAP], standing=kinds)


@routes.get("/earthquakes/<earthquake_id>")
def earthquake_page(earthquake_id: str) -> Response:
    return page("earthquake.html", data={"earthquake": earthquake_id}, process=PROCESSES[_MAP])


@routes.get("/processes")
def process_list() -> Response:
    return page("processes.html", processes=PROCESSES.values())


@routes.get("/processes/<process_id>")
def process_form(process_id: str) -> Response:
    if process_id == _ESTIMATE:
        return page("start_estimate.html", process=PROCESSES[_ESTIMATE])
    if process_id not in PROCESSES:
        return page("missing.html", 404)
    main, more = forms.form(process := find_process(process_id))
    earlier = _visible_job(request.args["from"]) if "from" in request.args else None
    blank = forms.defaulted(process, earlier.inputs) if earlier else []
    data = {"process": process.id, "defaulted": blank}
    return page("form.html", data=data, process=process, main=main, more=more)


@routes.get("/jobs")
def job_list() -> Response:
    return page("jobs.html")


@routes.get("/jobs/<job_id>")
def job_page(job_id: str) -> Response:
    job = _visible_job(job_id)
    if job is None:
        return page("missing.html", 404)
    process = find_process(job.process)
    data: dict[str, Any] = {
        "job": job.id,
        "process": process.id,
        "can_share": bool(user()) and job.owner == user(),
    }
    if process.id == _ESTIMATE:
        # Their module needs numpy, which the API otherwise does without.
        from jishindo.processes.site_estimate.warnings import FLAGS, ROUTINE

        data["flags"] = {name: flag._asdict() for name, flag in FLAGS.items()}
        data["routine"] = ROUTINE
    return page(
        {_ESTIMATE: "estimate.html", _MAP: "map_job.html"}.get(process.id, "job.html"),
        data=data,
        process=process,
        job=job,
        is_mine=is_mine(job.owner),
        outputs=process.outputs_for(job.inputs),
    )


@routes.get("/shared/<path:name>")
def shared_asset(name: str) -> Response:
    """What the reports hold inline."""
    return send_from_directory(Path(str(files("jishindo.reports"))) / "assets", name)


@routes.get("/outlines.json", defaults={"name": "municipalities.json"})
@routes.get("/romanised.json", defaults={"name": "romanised.json"})
def places(name: str) -> Response:
    return send_file(Path(str(files("jishindo.places"))) / name)
