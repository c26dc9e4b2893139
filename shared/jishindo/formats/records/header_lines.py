"""What the lines above a plain file's numbers state, read in lower case. What is only mentioned is not stated."""

import re
from typing import NamedTuple

from jishindo.formats.records.naming import component_in, component_of_heading, split_heading
from jishindo.formats.tables.units import acceleration_unit_gal, exact_unit_gal

UNIT = r"(?:gals?|ガル|[cm]?m/s(?:ec)?(?:\^?2|/s(?:ec)?)|(?:m|% ?)?g)(?![a-wyz\d])"
UNIT_LABEL = r"(?:(?<![a-z])(?:amplitude|data)?units?(?: of)?|単位は?)[ \t]*[=:,]?[ \t]*[(\[]?"

_NUMBER = r"(?<![\d.])((?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d{1,2})?)"
_THEN = r"[=:,\t ]+"
_STEP = (
    r"(?<![a-z])(?:[dδ∆⊿] ?t(?:_s)?|delta[ _-]?t|time[ _]?(?:step|interval|increment)|sampl\w*[ _]?(?:interval|period)(?:_s)?"
    r"|equally spaced at)|時間刻み幅?|時間きざみ|刻み(?:時間|幅)?|(?:時間|データ)間隔|サンプリング(?:間隔|周期|時間)"
)
_RATE = r"sampl\w*[ _]?(?:rate|freq\w*)|(?<![a-z])(?:fs|rate)|サンプリング(?:周波数|振動数|レート)?"
_WHOLE = r"(\d{1,3}(?:,\d{3})(?![\d,])|\d{1,9})(?![\d.])"
_COUNTS = (
    r"(?:(?<![a-z])(?:npts|ndata?|nsamples?|nsteps?|npoints?|(?:number|no\.) of (?:samples|points|data|steps)(?: points)?"
    r"|data (?:number|points|count))|(?:データ|サンプル|ステップ)の?[個点総]?数|(?<![地測質節])[点個]数)"
    rf" ?(?:\(\w+\))?[=:,\t ]*{_WHOLE}",
    # These may be something else, such as a filter's order or a rate.
    rf"(?<![\w.])(?:n[npd]?|samples|points|data) ?= *(?=[1-9][\d,]{{2}}){_WHOLE}(?! (?:stations|sites|events))",
    r"(?<![\w.=,])(\d{3,9}) ?(?:points|pts|samples|点|個)(?! ?(?:/|per|each|目|の?移動|平均))",
)
_PEAK = re.compile(
    r"(?<![a-z])(?<!of )(?<!vel )(?<!vel\. )(?<!(?<!加)速度)(?<!変位)"
    r"(?:(?:a(?:cc)?[ _.]?)?max(?:imum)?|pga|peak|最大(?:加速度値?|値|振幅)?)(?:[ ._]*(?:acc[a-z]*|value|amp[a-z]*))?\.?"
    rf" ?(?:[(\[]({UNIT})[)\]])?[=:,\t ]*[-+]?{_NUMBER}(?![\d.]) *+(?:[(\[]?({UNIT})[)\]]?|"
    r"(?![(\[]?(?:[cm]?m\b|kine|カイン|hz|s(?:ec)?\b|秒|count|digit|%|[a-z]*/)))"
)
_USUAL_RATES_HZ = (50, 80, 100, 125, 128, 200, 250, 256, 400, 500, 1000)
_SENSOR = r"range|scale|vs ?30|filter|pass|cut|band|natural|レンジ|フィルタ|固有|帯域"
# Lines that give some figure of the record or of the sensor, in a unit that need not be the data's.
_ASIDE = rf"max|peak|pg[avd]|最大|{_SENSOR}"
_QUANTITIES = {
    "a spectrum": r"period|freq|spectr|周期|振動数|周波数|スペクトル|^p?s[avd](?![a-z])",
    "velocity": r"(?<![a-z])vel(?:ocity)?(?![a-z])|(?<!加)速度|kine|カイン|(?<![a-z])[cm]?m[/_]s(?:ec)?(?![a-z\d/^_*-])",
    "displacement": r"(?<![a-z])disp?(?:lacement)?(?![a-z])|変位|[(\[_][cm]?m[)\]]?$",
}
_TITLES = {
    r"加速度|accel|(?<![a-z])acc(?![a-z])": None,
    r"spectr|スペクトル": "a spectrum",
    r"(?<![a-z])vel(?:oc(?:ity)?)?(?![a-z])|速度|(?<!\d)(?<!\d )kine": "velocity",
    r"(?<![a-z])dis(?:pl?|placement)?(?![a-z])|変位": "displacement",
}


def _float(number: str) -> float:
    return float(number.replace("d", "e"))


def other_quantity(heading: str) -> str | None:
    found = next((kind for kind, pattern in _QUANTITIES.items() if re.search(pattern, heading)), None)
    return found if found == "a spectrum" or not acceleration_unit_gal(heading) else None


def remarks(lines: list[str]) -> list[str]:
    """The lines that speak of the samples themselves."""
    return [line for line in (_PEAK.sub("", line) for line in lines) if not re.search(_ASIDE, line)]


def quantity_in_title(lines: list[str]) -> str | None:
    """What the file calls itself first, unless that is acceleration."""
    text = "\n".join(line for line in remarks(lines) if not re.search("shear|[sp]-?wave|[sp]波", line))
    found = [
        (match.start(), kind) for pattern, kind in _TITLES.items() if (match := re.search(pattern, text))
    ]
    return min(found, key=lambda each: each[0], default=(0, None))[1]


def step_s(lines: list[str]) -> float | None:
    text = "\n".join(lines)
    unit = r" ?(?:[(\[](m?)(?:s|sec|秒)[)\]])?"
    if found := re.search(rf"(?:{_STEP}){unit}(?:{_THEN}|(?<![a-z])){_NUMBER}(?:/([1-9]\d*))? *(ms)?", text):
        return _float(found[2]) / float(found[3] or 1) / (1000 if found[1] or found[4] else 1)
    if found := re.search(rf"{_NUMBER} ?(?:秒|sec|s) ?(?:刻み|間隔)", text):
        return _float(found[1])
    found = re.search(rf"(?:{_RATE}) ?(?:[(\[]hz[)\]])?{_THEN}{_NUMBER}( ?(?:s|sec|秒)(?![a-z]))?", text)
    if found and found[2]:
        return _float(found[1])
    found = found or re.search(rf"{_NUMBER} *(?:sps|samples/s)", text)
    return 1 / _float(found[1]) if found and _float(found[1]) else None


def hinted_step_s(lines: list[str]) -> float | None:
    """From a bare `100 Hz`, which may be something else."""
    rates = {
        _float(rate) for line in remarks(lines) for rate in re.findall(rf"(?<![-~]){_NUMBER} ?[(\[]?hz", line)
    }
    return 1 / min(rates) if len(rates) == 1 and min(rates) in _USUAL_RATES_HZ else None


def count(lines: list[str]) -> int | None:
    text = "\n".join(
        line for line in lines if not re.search("fft|window|trigger|pre-?event|smooth|平滑", line)
    )
    found = next(filter(None, (re.search(pattern, text) for pattern in _COUNTS)), None)
    return int(found[1].replace(",", "")) if found else None


def duration_s(lines: list[str]) -> float | None:
    label = r"duration|record[ _]?length|継続時間|記録(?:時間|長)"
    found = re.search(
        rf"(?:{label}) ?(?:[(\[](?:s|sec|秒)[)\]])?[=:,\t ]*{_NUMBER}(?![\d.]| ?(?:ms|点|p))",
        "\n".join(lines),
    )
    return _float(found[1]) if found else None


def states_size(lines: list[str]) -> bool:
    return bool(step_s(lines) or count(lines))


def is_size_label(heading: str) -> bool:
    """Such as `npts` and `dt`, which head the numbers of a header and not a column."""
    return states_size([f"{heading} = 1"])


class Peak(NamedTuple):
    value: float
    rounding: float
    unit_gal: float | None
    # As the file has it.
    words: str


def peaks(lines: list[str]) -> list[Peak]:
    found = []
    for line in lines:
        for match in [] if re.search("range|scale|レンジ|スケール", line) else _PEAK.finditer(line):
            before, number, after = match.groups()
            digits, _, power = number.replace("d", "e").partition("e")
            rounding = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
            unit = exact_unit_gal(before or after or "")
            # A lone digit counts something, as in 最大3成分.
            if unit or len(number) > 1:
                found.append(Peak(_float(number), rounding, unit, match[0].strip()))
    return [peak for peak in found if peak.value]


def station(lines: list[str]) -> str | None:
    """From lines in their own case."""
    pattern = r"(?im)^(?:station[ _]?(?:code|id)?|観測点(?:コード|番号|名)?) *[:=] *([^\s,;]+)"
    found = re.search(pattern, "\n".join(lines))
    return found[1] if found else None


def components(lines: list[str]) -> list[str]:
    """Of the lines that each name one component, as `EL CENTRO 1940 NS` does."""
    found = []
    for line in remarks(lines) or lines:
        labelled = re.search(r"(?:comp(?:onent)?|channel|direction|成分|方向) ?[=:] *(\w+)", line)
        own = component_of_heading(labelled[1] if labelled else line if len(line) < 9 else "")
        if (named := component_in(line)) and not component_in(line[: named[1].start()]):
            own = named[0]
        found += [own] if own else []
    return found


def _in_order(line: str) -> list[str]:
    """A letter with a figure after it is a position or a count."""
    if re.search("order|comp|channel|成分|順", line):
        line = re.sub(r"\b(?:[zu](?:ne|en)|(?:ne|en)[zu])\b", lambda letters: " ".join(letters[0]), line)
    words = re.split(r"[\s,;:=/、・→()\[\]]+", re.sub(r"\b[nez] ?[=:]? ?-?\d[\d.]*", "", line))
    return [word for word in words if split_heading(word).component]


def column_order(lines: list[str], headings: list[str]) -> list[str] | None:
    """The components of columns whose headings don't say, from `order: UD, NS, EW` or `column 2: UD`."""
    lines = remarks(lines)
    text = "\n".join(lines)
    said = r" *[=:(→は] *([^\s,;、)]+)"
    numbered = re.findall(
        r"(?:col(?:umn)?\.? ?(\d+)|ch(?:annel)? ?(\d+)|(\d+)列目?)[ =:は]+([^\s,;、]+)", text
    )
    by_number = sorted((int("".join(number)), word) for *number, word in numbered)
    by_heading = [re.search(rf"(?<!\w){re.escape(each.partition('(')[0])}{said}", text) for each in headings]
    readings = [
        [found[1] for found in by_heading if found and all(headings)],
        [word for _, word in by_number if split_heading(word).component],
        *([] if any(headings) or by_number else map(_in_order, lines)),
    ]
    orders = {tuple(split_heading(word).component for word in words): words for words in readings}
    whole = [
        words for order, words in orders.items() if len(set(order) - {None}) == len(order) == len(headings)
    ]
    return whole[0] if len(whole) == 1 else None


def bare_title(lines: list[str]) -> str:
    """A block's title without its component and its figures: `el centro 1940`."""
    figures = r"[^\s,=:]+ ?[=:] *[-+]?\.?\d\S*|\([^()]*\)|\d*\.\d+\S*|\b(?:ch(?:an(?:nel)?)?|comp(?:onent)?)[ .]*\d+"
    words = rf"\b(?:{UNIT}|sec|s|t|time|at|acc\w*|comp\w*|channel|direction|format|units?)\b|加速度|成分|方向|単位|時間|秒"
    title = _PEAK.sub("", "\n".join(lines))
    for pattern in (*_COUNTS, figures, words):
        title = re.sub(pattern, " ", title)
    while found := component_in(title):
        title = title[: found[1].start()] + " " + title[found[1].end() :]
    return " ".join(word for word in re.findall(r"[^\W_]+", title) if not component_of_heading(word))[:60]
