"""Fills a report's template. Everything is inline, and a policy forbids any request."""

import base64
import hashlib
import math
import shlex
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from jishindo.formats.times import JST
from jishindo.reports.left_out import in_words
from jishindo.reports.markup import both, input_labels, script_json, ticks


@cache
def _asset(package: str, name: str) -> str:
    path = files(package) / name[2:] if name.startswith("./") else files(__package__) / "assets" / name
    return path.read_text(encoding="utf-8")


def _picture(urls: Sequence[str], en: str, ja: str) -> Markup:
    return Markup('<img class="en" src="{}" alt="{}"><img class="ja" src="{}" alt="{}">').format(
        urls[0], en, urls[1], ja
    )


def _number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:,.{digits}f}"


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, "."), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.globals |= {"t": both, "picture": _picture, "left_out_in_words": in_words}
    environment.filters |= {
        "number": _number,
        "script_json": script_json,
        "ticks": ticks,
        "shell": shlex.quote,
    }
    return environment


def page(
    package: str,
    summary: dict[str, Any],
    styles: Sequence[str] = (),
    scripts: Sequence[str] = (),
    **values: Any,
) -> str:
    """`package` is the job's, which holds its `report.html`, and any style or script whose name starts with `./`."""
    sources = [_asset(package, name) for name in ("report.js", *scripts)]
    digests = (base64.b64encode(hashlib.sha256(source.encode()).digest()).decode() for source in sources)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        _environment(package)
        .get_template("report.html")
        .render(
            summary=summary,
            submitted=f"{datetime.fromisoformat(summary['submitted']).astimezone(JST):%Y-%m-%d %H:%M}",
            labels=input_labels(import_module(package).PROCESS.inputs),
            policy=f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}",
            styles=[Markup(_asset(package, name)) for name in (*styles, "report.css")],
            scripts=[Markup(source) for source in sources],
            **values,
        )
    )
