"""What turns a plain file's numbers into gal: its unit and any multiplier, checked against a stated peak."""

import re
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError
from jishindo.formats.records import header_lines
from jishindo.formats.records.channel import not_acceleration
from jishindo.formats.records.header_lines import UNIT, UNIT_LABEL, Peak
from jishindo.formats.tables.units import acceleration_unit_gal, exact_unit_gal
from jishindo.motion.arrays import Floats

_PLAIN = r"(?:\d{1,12}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?"
_POWER = r"10(?: ?\^ ?\(?([-+]?\d{1,2})\)?|(-\d)(?!\d))"
_FACTOR = (
    rf"(?<![\d.])(?P<factor>(?:{_PLAIN} ?[×x*] ?)?{_POWER}|{_PLAIN}(?: ?(?:\(gal\))?/ ?{_PLAIN})?)(?![\d.])"
)
_TIMES = r"(?:[×*]|(?<![a-z\d])x|(?<=gal)x)"
_PER_COUNT = r" ?(?:/|per ) ?(?:counts?|digits?|lsb|bit|カウント)"
# Design waves are scaled, and keep their old header. A mistaken unit is off by about ten or more.
_MOST_SCALING = 5
_ALREADY_SCALED = r"(?<!be )scaled|倍(?:した(?!.*が)|してあ|済)"


class Trust(IntEnum):
    SURE = auto()
    # It may have been applied already, or be meant the other way round.
    DOUBTFUL = auto()
    # These two tell of the recorder, so they matter only if the samples are still its counts.
    PER_COUNT = auto()
    GAIN = auto()


_LABELS = (
    "".join(f"(?<!{other}.)" for other in ("full", "time", "richter", "jma", "intensity", "magnitude"))
    + r"(?<![a-z])scal(?:e|ed|ing)(?:[ _]?factor| by)?|multipl\w+(?: \w+)?(?: by)?|(?<![a-z][ _])(?<![a-z])factor"
    r"|(?:conversion|calibration)[ _]factor|(?<!\w)係数|倍率|[換変][算換]係数|(?<!フル)スケール(?:ファクター?)?"
)
# The first that fits is taken. `kept` stays in the text, and `over` marks a divisor.
_MULTIPLIERS = {
    rf"(?P<kept>{UNIT_LABEL}|[(\[] ?|\bin ){_TIMES}? ?{_FACTOR}(?: ?[×x*])?(?= ?{UNIT})": Trust.SURE,
    rf"(?P<kept>){_TIMES} ?{_FACTOR}(?= ?[(\[]?{UNIT})": Trust.SURE,
    rf"(?P<kept>){_FACTOR}(?= ?{UNIT} ?単位(?![:=]))": Trust.SURE,
    rf"(?P<kept>){_FACTOR}(?= ?{UNIT}{_PER_COUNT})": Trust.PER_COUNT,
    rf"(?P<kept>)(?:count|digit|lsb|カウント) ?[=:] ?{_FACTOR}(?= ?{UNIT})": Trust.PER_COUNT,
    rf"(?P<kept>{UNIT}[)\]]?)[ ,]*(?:[(\[] ?)?(?P<after>{_TIMES}|(?P<over>/)) ?{_FACTOR}": Trust.SURE,
    rf"(?P<kept>)(?P<after>[(\[] ?{_TIMES}|(?<![\d ]) *×) ?{_FACTOR}(?! ?[ckm]?m(?![a-z/]))(?: ?[)\]])?": Trust.SURE,
    # Its sign may be garbled.
    rf"(?P<kept>{UNIT}) ?[(\[][^()\[\]\da-z]{{0,4}}{_FACTOR}[)\]]": Trust.DOUBTFUL,
    rf"(?P<kept>)(?:{_LABELS})[ =:,\t]*[×x]?{_FACTOR}": Trust.DOUBTFUL,
    rf"(?P<kept>){_FACTOR} ?倍": Trust.DOUBTFUL,
    rf"(?P<kept>)divided? (?:\w+ )?by (?P<over>){_FACTOR}": Trust.DOUBTFUL,
    rf"(?P<kept>)(?:\bgain|sensitivity|calib|感度|ゲイン)[ =:,\t]*{_FACTOR}": Trust.GAIN,
    rf"(?P<kept>)(?:\b(?:lsb|cal|resolution)|校正値|分解能|(?<!\w)加速度)[ =:,\t]*(?=0\.|1/|1e-){_FACTOR}": Trust.GAIN,
}


class Multiplier(NamedTuple):
    factor: float
    # As the file has it.
    words: str
    trust: Trust


def _value(factor: str) -> float:
    if power := re.search(f"{_POWER}$", factor):
        return float(factor[: power.start()].strip(" ×x*") or 1) * 10.0 ** int(power[1] or power[2])
    above, _, below = factor.replace("(gal)", "").partition("/")
    return float(above) / (float(below or 1) or np.inf)


def _is_scaling(ratio: float) -> bool:
    return 1 / _MOST_SCALING < ratio < _MOST_SCALING


def _several_multipliers() -> InputError:
    return InputError(
        "its header states more than one multiplier. Put each in its column's heading, as in `ns (0.1 gal)`.",
        "見出しに複数の倍率が書かれています。ns (0.1 gal) のように、列ごとの見出しに書いてください。",
    )


def _differs_by_column(factor: float, after: str) -> bool:
    """As in `scale,0.1,0.2,0.1`."""
    is_row = re.fullmatch(rf"(?:[ ,;\t]+{_PLAIN})+ *", after)
    return bool(is_row) and set(map(float, re.findall(_PLAIN, after))) != {factor}


def split_multiplier(text: str) -> tuple[str, Multiplier | None]:
    """A heading or a header line without its multiplier, and that."""
    for pattern, trust in _MULTIPLIERS.items():
        if (found := re.search(pattern, text)) and (factor := _value(found["factor"])):
            if trust == Trust.DOUBTFUL and _differs_by_column(factor, text[found.end() :]):
                raise _several_multipliers()
            factor = factor if found.groupdict().get("over") is None else 1 / factor
            # `scaled by 1.5` tells what was done to the wave. A larger factor may be only how it is stored.
            if trust == Trust.DOUBTFUL and re.search(_ALREADY_SCALED, text) and _is_scaling(factor):
                factor = 1
            # `gal×100` may as well mean that the values were multiplied.
            trust = Trust.DOUBTFUL if factor > 1 and "after" in found.groupdict() else trust
            rest = re.sub(_PER_COUNT, "", text[: found.start()] + found["kept"] + text[found.end() :])
            return rest.strip(), Multiplier(factor, found[0].strip(), trust) if factor != 1 else None
    return text, None


def _known_unit_gal(unit: str) -> float:
    if gal := exact_unit_gal(unit):
        return gal
    if kind := header_lines.other_quantity(f"({unit.strip('()[] ')})"):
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
    labelled = [unit for line in lines for unit in re.findall(rf"{UNIT_LABEL}([^\s,;、()\[\]]+)", line)]
    units = {_known_unit_gal(unit) for unit in labelled if unit not in ("s", "sec", "秒")}
    if not units and not labelled_only:
        # Not after a number other than the count or step, and a lone g only in brackets or after "in".
        unsaid = r"\b(?:n[npd]?|npts|dt) ?= *[\d./]+ |\d ?[a-z%]\S*|(?<![(\[])(?<!in )\bg\b"
        mentions = (re.sub(unsaid, "", line) for line in header_lines.remarks(lines))
        units = set(filter(None, map(acceleration_unit_gal, mentions)))
    if len(units) > 1:
        raise InputError("its header states more than one unit.", "見出しに複数の単位が書かれています。")
    return min(units, default=None)


def _peaks(waves: list[Floats]) -> Floats:
    """Whatever a header may mean by the peak: of a component or a vector, either way, with or without offsets."""
    found = []
    for rows in (np.array(waves), np.array([wave - wave.mean() for wave in waves])):
        vectors = [np.linalg.norm(np.delete(rows, out, axis=0), axis=0).max() for out in (slice(0), 0, -1)]
        found += [*rows.max(axis=1), *-rows.min(axis=1), *vectors]
    return np.array(found)


def reaches(waves: list[Floats], peak: Peak, gal: float | None = None) -> bool:
    """`gal` is the unit of the waves. A peak with no unit is in theirs."""
    stated, rounding = np.array([peak.value, peak.rounding]) * (
        peak.unit_gal / gal if peak.unit_gal and gal else 1
    )
    return bool((np.abs(_peaks(waves) - stated) <= rounding + 0.02 * stated).any())


def multiplied(
    waves: list[Floats], multipliers: list[set[Multiplier]], peaks: list[Peak], gal: float | None
) -> list[Floats]:
    """Each wave times the multiplier that is stated for it. One in doubt must be settled by the file itself."""
    # Counts may have had their mean removed.
    are_counts = all(np.allclose(steps := np.diff(wave), steps.round(), rtol=0, atol=2e-3) for wave in waves)
    matter = set(Trust) if are_counts else {Trust.SURE, Trust.DOUBTFUL}
    multipliers = [{each for each in own if each.trust in matter} for own in multipliers]
    if any(len({each.factor for each in own}) > 1 for own in multipliers):
        raise _several_multipliers()
    factors = [min(own).factor if own else 1 for own in multipliers]
    scaled = [wave * factor for wave, factor in zip(waves, factors, strict=True)]
    unsettled = (
        own for own in multipliers if {Trust.SURE, Trust.PER_COUNT}.isdisjoint(each.trust for each in own)
    )
    doubtful = next((min(own) for own in unsettled if own), None)
    if doubtful is None:
        return scaled
    divided = [wave / factor for wave, factor in zip(waves, factors, strict=True)]
    for candidate in (scaled, divided, waves):
        # The peak of raw counts, given in counts, settles nothing.
        if any(reaches(candidate, peak, gal) and (peak.unit_gal or not are_counts) for peak in peaks):
            return candidate
    if are_counts and doubtful.factor < 1 and doubtful.trust != Trust.GAIN:
        return scaled
    raise InputError(
        f"its header says {doubtful.words!r}, and not whether the values are still to be multiplied. "
        "If they are, put the multiplier before the unit, as in `unit: 0.1 gal`. If not, delete it.",
        f"見出しの「{doubtful.words}」を値に掛けるべきか分かりません。掛ける場合は「単位: 0.1 gal」のように書き、"
        "掛けない場合は消してください。",
    )


def unit_of_peak_gal(waves: list[Floats], peaks: list[Peak]) -> float | None:
    """A peak such as `341.7 gal` gives the unit if the samples reach just that number."""
    return next((peak.unit_gal for peak in peaks if peak.unit_gal and reaches(waves, peak)), None)


def peak_flags(waves_gal: list[Floats], peaks: list[Peak], units_gal: set[float]) -> set[str]:
    """One stated peak should fit, since others may be of another component, or of the wave before it was scaled."""
    readings = [peak._replace(unit_gal=peak.unit_gal or gal) for peak in peaks for gal in units_gal]
    if not peaks or any(reaches(waves_gal, peak, 1) for peak in readings):
        return set()
    found_gal = max(np.abs(wave).max() for wave in waves_gal)
    ratios = (found_gal / (peak.value * (peak.unit_gal or 1)) for peak in readings)
    if any(map(_is_scaling, ratios)):
        return {"peak_differs"}
    raise InputError(
        f"the header disagrees with the data: it says {peaks[0].words!r}, and the data reach {found_gal:.4g} gal. "
        "Check the unit and any multiplier. If the wave was scaled on purpose, correct or delete that figure.",
        f"見出しの「{peaks[0].words}」とデータの最大値{found_gal:.4g} galが一致しません。単位と倍率を確かめてください。"
        "意図して振幅を変えた波なら、その記載を直すか消してください。",
    )
