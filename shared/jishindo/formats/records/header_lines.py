"""What the lines above a plain file's numbers state. A unit or a rate that is only mentioned is not stated."""

import re

from jishindo.errors import InputError
from jishindo.formats.records.channel import not_acceleration
from jishindo.formats.tables.headers import acceleration_unit_gal, exact_unit_gal

_NUMBER = r"(\d*\.?\d+(?:e-?\d{1,2})?)"
_THEN = r" *[=:,\t ] *"
_STEP = (
    r"(?<![a-z])(?:[dδ] ?t(?:_s)?|delta ?t|time[ _](?:step|interval)|sampl\w*[ _](?:interval|period)(?:_s)?)"
    r"|時間刻み|刻み時間|時間間隔|サンプリング(?:間隔|周期)"
)
_RATE = r"sampl\w*[ _](?:rate|freq\w*)|(?<![a-z])(?:fs|rate)|サンプリング(?:周波数|レート)?"
_USUAL_RATES_HZ = (50, 80, 100, 125, 128, 200, 250, 256, 400, 500, 1000)
# Lines that give some figure of the record or of the sensor, in a unit that need not be the data's.
_ASIDE = r"max|peak|pg[avd]|range|scale|vs ?30|filter|pass|cut|band|natural|最大|レンジ|フィルタ|固有|帯域"
_QUANTITIES = {
    "a spectrum": r"period|freq|spectr|周期|振動数|周波数|スペクトル|^p?s[avd](?![a-z])",
    "velocity": r"(?<![a-z])vel(?:ocity)?(?![a-z])|(?<!加)速度|kine|カイン|(?<![a-z])[cm]?m[/_]s(?:ec)?(?![a-z\d/^_*-])",
    "displacement": r"(?<![a-z])disp?(?:lacement)?(?![a-z])|変位|[(\[_][cm]?m[)\]]?$",
}


def other_quantity(heading: str) -> str | None:
    found = next((kind for kind, pattern in _QUANTITIES.items() if re.search(pattern, heading)), None)
    return found if found == "a spectrum" or not acceleration_unit_gal(heading) else None


def _remarks(lines: list[str]) -> list[str]:
    return [line for line in lines if not re.search(_ASIDE, line)]


def quantity_in_title(lines: list[str]) -> str | None:
    """What the file calls itself first, unless that is acceleration."""
    words = {
        "加速度|accel": None,
        r"spectr|スペクトル": "a spectrum",
        r"(?<![a-z])vel(?:ocity)?(?![a-z])|速度|kine": "velocity",
    }
    words[r"(?<![a-z])disp?(?:lacement)?(?![a-z])|変位"] = "displacement"
    text = "\n".join(line for line in _remarks(lines) if not re.search("shear|[sp]-?wave|[sp]波", line))
    found = [(match.start(), kind) for pattern, kind in words.items() if (match := re.search(pattern, text))]
    return min(found, key=lambda each: each[0], default=(0, None))[1]


def _known_unit_gal(unit: str) -> float:
    if gal := exact_unit_gal(unit):
        return gal
    if kind := other_quantity(f"({unit.strip('()[] ')})"):
        raise not_acceleration(kind)
    raise InputError(
        f"its unit {unit[:20]!r} is not one of gal, cm/s², m/s², mm/s² and g.",
        f"単位「{unit[:20]}」には対応していません。",
    )


def heading_unit_gal(heading: str) -> float | None:
    """Brackets that look like a unit must hold a known one."""
    if labelled := unit_gal([heading], labelled_only=True):
        return labelled
    for inside in re.findall(r"[(\[]([^()\[\]]+)[)\]]", heading):
        if re.search(r"/|gal|count|digit|^m?v$|^\S?g$", inside):
            return _known_unit_gal(inside)
    return acceleration_unit_gal(heading)


def unit_gal(lines: list[str], labelled_only: bool = False) -> float | None:
    label = r"(?:(?<![a-z])units?(?: of)?|単位)[ \t]*[=:,]?[ \t]*[(\[]?([^\s,;()\[\]]+)"
    labelled = [unit for line in lines for unit in re.findall(label, line) if unit not in ("s", "sec", "秒")]
    units = {_known_unit_gal(unit) for unit in labelled}
    if not units and not labelled_only:
        # Not after a number, and a lone g only in brackets or after "in".
        mentions = (re.sub(r"\d ?[a-z%]\S*|(?<![(\[])(?<!in )\bg\b", "", line) for line in _remarks(lines))
        units = set(filter(None, map(acceleration_unit_gal, mentions)))
    if len(units) > 1:
        raise InputError("its header states more than one unit.", "見出しに複数の単位が書かれています。")
    return min(units, default=None)


def step_s(lines: list[str]) -> float | None:
    text = "\n".join(lines)
    if found := re.search(
        rf"(?:{_STEP}) *(?:[(\[](m?)s(?:ec)?[)\]])?{_THEN}{_NUMBER}(?:/([1-9]\d*))? *(ms)?", text
    ):
        return float(found[2]) / float(found[3] or 1) / (1000 if found[1] or found[4] else 1)
    found = re.search(rf"(?:{_RATE}) *(?:[(\[]hz[)\]])?{_THEN}{_NUMBER}", text) or re.search(
        rf"{_NUMBER} *(?:sps|samples/s)", text
    )
    return 1 / float(found[1]) if found and float(found[1]) else None


def hinted_step_s(lines: list[str]) -> float | None:
    """From a bare `100 Hz`, which may be something else."""
    rates = {
        float(rate)
        for line in _remarks(lines)
        for rate in re.findall(rf"(?<![-~\d.]){_NUMBER} ?[(\[]?hz", line)
    }
    return 1 / min(rates) if len(rates) == 1 and min(rates) in _USUAL_RATES_HZ else None


def count(lines: list[str]) -> int | None:
    found = re.search(
        rf"(?:npts|ndata|number of (?:samples|points|data)|データ[個点]?数){_THEN}(\d{{1,9}})(?![\d.])",
        "\n".join(lines),
    )
    return int(found[1]) if found else None
