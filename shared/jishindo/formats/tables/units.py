"""Units of acceleration and multipliers, as headings and notes state them."""

import re
import unicodedata

_SQUARED = r"[/_ ]?s(?:ec)?(?:\^?-?2|[/_]s(?:ec)?)"
# Each unit of acceleration, and what it is in gal. The order matters: `cm` before `m`.
_UNITS = (
    (rf"gal(?: ?= ?cm{_SQUARED})?|gals|ガル|cm{_SQUARED}", 1.0),
    (rf"mm{_SQUARED}", 0.1),
    (rf"m{_SQUARED}", 100.0),
    (r"% ?g", 9.80665),
    (r"mg", 0.980665),
    (r"g", 980.665),
)
_POWER = r"(?:0\.0{0,8}1|1e[-+]?\d\d?|10\^[-+]?\d\d?|10-\d\d?|1/10{1,9}|10{1,9})(?![\d.^/-])"
_TIMES = r"(?:×|(?<![a-z])x|(?<![※*])\*) ?"
# Right before a unit, a power of ten is part of it. Without a sign of times, it must open a bracket or the like.
_LEADING = rf"(?:{_TIMES}|^|(?<=[(\[])|(?<=単位)[: ]*|(?:(?<=unit)|(?<=units))[:= ]+|(?=0\.1 ?gal)(?<![\d.]))(?P<power>{_POWER}) ?"
_MULTIPLIER = re.compile(
    rf"(?:{_TIMES}|(?<=gal)x)(?P<times>{_POWER})|(?P<fold>10{{1,9}})倍(?:した)?値?|(?:^|(?<=[(\[])|(?<=単位)[: ]*)"
    rf"(?=0\.|1e|10[\^-]|1/)(?P<step>{_POWER})(?:単位)?(?= ?/|[)\]]|$)"
)
_UNIT_PATTERNS = [
    (re.compile(rf"(?:{_LEADING}|(?<![a-z0-9.]))(?:in )?(?:{unit})(?![a-z0-9])"), gal) for unit, gal in _UNITS
]


def _plain(heading: str) -> str:
    # Made plain, 10² would be 102.
    marked = re.sub("10(?=[⁻⁰¹²³⁴-⁹])", "10^", heading[:1000])
    return unicodedata.normalize("NFKC", marked).lower().replace("−", "-")


def _power(text: str | None) -> float:
    if text and text.startswith("1/"):
        return 1 / float(text[2:])
    return float(re.sub(r"^10(?:\^|(?=-))", "1e", text or "1"))


def acceleration_unit_gal(heading: str) -> float | None:
    """The unit that the text names, such as `m/s²` or `×0.1 gal`."""
    plain = _plain(heading)
    found = ((pattern.search(plain), gal) for pattern, gal in _UNIT_PATTERNS)
    return next((gal * _power(match["power"]) for match, gal in found if match), None)


def exact_unit_gal(unit: str) -> float | None:
    """For text that is a unit and nothing else."""
    plain = _plain(unit).strip("()[]. ")
    return (
        acceleration_unit_gal(plain)
        if any(pattern.fullmatch(plain) for pattern, _ in _UNIT_PATTERNS)
        else None
    )


def _without_units(heading: str) -> str:
    plain = _plain(heading)
    for pattern, _ in _UNIT_PATTERNS:
        plain = pattern.sub(" ", plain)
    return plain


def without_units(heading: str) -> str:
    """In plain lower case, less its unit of acceleration and its multiplier."""
    return _MULTIPLIER.sub("", _without_units(heading))


def multiplier(heading: str) -> tuple[float, bool] | None:
    """What to multiply the cells by, beyond their unit of acceleration, and whether that is certain.

    `×0.1` and `10倍` can be read one way only. `×10` may mean tens, or values that were multiplied by ten.
    """
    match = _MULTIPLIER.search(_without_units(heading))
    if not match:
        return None
    factor = 1 / _power(match["fold"]) if match["fold"] else _power(match["times"] or match["step"])
    return factor, factor <= 1 or bool(match["step"])
