"""Tells the providers' formats apart, by their content."""

import json
import re
from typing import Any

from jishindo.errors import InputError
from jishindo.formats.reports import dmdata, fields, jma, p2pquake
from jishindo.formats.reports.report import Report

# The largest real telegram is under 1 MiB, and a list of a hundred of P2PQuake's under 20.
_MOST_BYTES = 32 << 20
_START = re.compile(
    rb'\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[{\]]|$)|(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(?:Report|feed)\b)',
    re.DOTALL,
)


def is_report(data: bytes) -> bool:
    """Whether it starts as JSON or as a telegram does. Anything else may be a table."""
    # Less the marks and the zero bytes of UTF-8 and UTF-16.
    return bool(_START.match(data[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff")))


def _decoded(data: bytes) -> str:
    if b"\0" not in data[:4]:
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            if error.reason == "unexpected end of data":
                return data.decode("utf-8-sig", "ignore")
    # Saved again by an editor, which is rare, and this is slow to import.
    from jishindo.formats import text

    return text.decode(data)


def _one(name: str, document: Any, is_xml: bool) -> Report | None:
    keys = set(document) if isinstance(document, dict) else set()
    if keys & {"Control", "Head"}:
        return jma.read(name, document, "JMA XML" if is_xml else "JMA JSON")
    if keys & {"_schema", "pressDateTime"}:
        return dmdata.read(name, document)
    if "code" in keys and keys & {"issue", "time"}:
        return p2pquake.read(name, document)
    if keys & {"eid", "entry", "updated"}:
        raise InputError(
            "this is JMA's list of reports, and not a report. Give the files that it links to.",
            "これは電文の一覧で、電文そのものではありません。一覧からリンクされたファイルを指定してください。",
        )
    raise InputError(
        "this is not an earthquake report of JMA, dmdata.jp or P2PQuake. A list of stations goes in `stations`.",
        "気象庁、dmdata.jp、P2P地震情報のどの地震情報でもありません。観測点一覧は `stations` に指定してください。",
    )


def _whole(report: Report) -> Report:
    if not report.cancels:
        if report.detected is None and report.origin_time is None:
            raise fields.wrong("OriginTime", None)
        if report.kind == "VXSE51" and not report.regions:
            raise fields.wrong("Intensity", None)
    return report


def _read(name: str, data: bytes) -> list[Report]:
    if len(data) > _MOST_BYTES:
        limit = _MOST_BYTES >> 20
        raise InputError(
            f"no report is over {limit} MiB.", f"{limit} MiBを超えるファイルは電文として読みません。"
        )
    content = _decoded(data).strip(" \t\r\n\x1a\ufeff")
    try:
        parsed = jma.parse_xml(content) if (is_xml := content.startswith("<")) else json.loads(content)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"the report is broken or cut short ({error}).",
            f"電文が壊れているか、途中で切れています（{error}）。",
        ) from None
    reports = (
        _one(name, document, is_xml) for document in (parsed if isinstance(parsed, list) else [parsed])
    )
    return [_whole(report) for report in reports if report]


def read_reports(name: str, data: bytes) -> list[Report]:
    """The earthquake reports in a file. A sound telegram about something else gives none."""
    try:
        return _read(name, data)
    except InputError as error:
        raise error.at(name) from None
