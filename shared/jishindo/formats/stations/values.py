"""Which columns of a station table hold the intensity and the peak acceleration, and the numbers in them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.stations.columns import COMPONENTS, INTENSITIES
from jishindo.formats.tables import cells
from jishindo.formats.tables.reader import Table, first_of
from jishindo.formats.tables.units import acceleration_unit_gal, exact_unit_gal
from jishindo.models.nishikawa_miyajima import RATIO_LIMIT
from jishindo.motion.scale import CLASS_LABELS, CLASS_STARTS, effective_acceleration_gal

# Wide of anything recorded, and short of stand-ins for "missing" such as 9.9, -9.9 and 9999.
INTENSITY_RANGE = (-3.0, 7.5)
HIGHEST_PGA_GAL = 9000

_SPLIT_CLASSES = {
    spelling: label
    for label, letter in zip(CLASS_LABELS[5:9], "abcd", strict=True)
    for spelling in (
        label,
        letter,
        *(label[0] + end for end in (("-", "lower", "l") if "弱" in label else ("+", "upper", "u"))),
    )
}
_CLASSES = _SPLIT_CLASSES | {label: label for label in CLASS_LABELS}
_CLASS = r"(?:震度 ?)?([56] ?[弱強+-]|[0-7])"
_DECIMAL = r"(?:計測震度 ?)?(\d[.,]\d+)"
# A total may fall this far short of a component through rounding.
_ROUNDING_GAL, _ROUNDING_SHARE = 0.5, 0.01
# Components may be filtered otherwise than the total, so only a clear excess over their vector sum counts.
_EXCESS = 1.5


@dataclass(frozen=True)
class Sources:
    """Where a table's numbers are."""

    # The field of instrumental values, if there is one.
    intensity: str | None
    # The whole numbers in it that must be taken for classes.
    whole_classes: list[str]
    # The fields of peak acceleration, the total first, and what each one's unit is in gal.
    units_gal: dict[str, float]
    decimal_comma: bool
    # What the words in a column of units are in gal.
    row_units_gal: dict[str, float]


def _class_labels(column: pl.Series) -> pl.Series:
    if not column.count():
        return column
    spellings = column.drop_nulls().unique()
    labels = (
        spellings.str.to_lowercase()
        .str.replace("[−ー‐–]", "-")
        .str.replace_all(r"震度|\s|[()]", "")
        .replace_strict(_CLASSES, default=None)
    )
    return column.replace_strict(spellings, labels, default=None, return_dtype=pl.String)


def _intensities(typed: pl.Series) -> pl.DataFrame:
    """Each cell's `text` without its remarks, which may be `provisional`, `lower_bound` or a class `beside` it."""
    spellings = typed.unique()
    text = cells.narrowed(spellings)
    value_first, class_first = (
        text.str.extract_groups(f"^{one}(?: ?[(\\[/] ?| ){other}[)\\]]?$").struct.unnest()
        for one, other in ((_DECIMAL, _CLASS), (_CLASS, _DECIMAL))
    )
    text = value_first["1"].fill_null(class_first["2"]).fill_null(text).str.replace(f"^{_DECIMAL}$", "$1")
    bare, provisional, lower_bound = cells.annotated(text)
    # 5以上 and (7) speak of classes.
    is_decimal = bare.str.contains("[.,]").fill_null(False)
    read = pl.DataFrame(
        {
            "typed": spellings,
            "text": bare.zip_with(is_decimal, text),
            "provisional": provisional & is_decimal,
            "lower_bound": lower_bound & is_decimal,
            "beside": value_first["2"].fill_null(class_first["1"]),
        }
    )
    return (
        typed.alias("typed")
        .to_frame()
        .join(read, on="typed", how="left", nulls_equal=True, maintain_order="left")
    )


def _lowest_intensity(words: pl.Series) -> pl.Series:
    """From 震度5弱以上未入電, which JMA says of a silent meter that it believes to have shaken so hard."""
    if not words.count():
        return words.cast(pl.Float64)
    label = _class_labels(
        words.str.normalize("NFKC").str.extract(r"(?:^|震度) ?([56] ?[弱強+-]|[1-47]) ?以上")
    )
    return label.replace_strict(CLASS_LABELS[1:], CLASS_STARTS, default=None, return_dtype=pl.Float64)


def unread_headings(table: Table) -> Text:
    if listing := some(table.ignored_headings, 10):
        return Text(f" Not understood: {listing}.", f"（読めなかった見出し: {listing}）")
    return Text("", "")


def _only_classes(table: Table, field: str) -> InputError:
    heading, unread = table.columns[field].heading, unread_headings(table)
    return InputError(
        f"the column {heading!r} holds intensity classes (such as 6強 or 7), and the estimate needs the "
        f"instrumental intensity (such as 6.2), in a column headed 計測震度.{unread.en}",
        f"列「{heading}」は震度階級（6強、7など）です。推定には計測震度（6.2など）が必要です。"
        f"その列の見出しは「計測震度」にしてください{unread.ja}。",
    )


def _intensity_field(table: Table, warnings: list[Text]) -> tuple[str | None, list[str]]:
    """The column of instrumental values, and the whole numbers in it that must be taken for classes."""
    present = [field for field in INTENSITIES if field in table.columns]
    if not present and "class" not in table.columns:
        raise InputError(
            f"there is no column of instrumental intensity (計測震度 or intensity).{unread_headings(table).en}",
            f"計測震度の列がありません。見出しを「計測震度」にしてください{unread_headings(table).ja}。",
        )
    for field in present:
        counts = table.rows[field].drop_nulls().value_counts()
        text = _intensities(counts[field])["text"]
        decimals, fractions, wholes, labels = (
            int(counts["count"].filter(kind).sum())
            for kind in (
                text.str.contains(r"^[-−+]?\d*[.,]\d+$"),
                text.str.contains(r"[.,]\d*[1-9]"),
                text.str.contains(r"^[0-7]$"),
                _class_labels(text).is_in(CLASS_LABELS[5:9]),
            )
        )
        if fractions or not (labels or wholes or decimals):
            if labels and labels + wholes > decimals:
                return field, list(CLASS_LABELS)
            # A 7 read as 7.0 could head the ranking at three times the true value.
            return field, ["7"] if labels or field == "shindo" else []
        # A spreadsheet saves 6.0 as 6, so a few whole numbers may yet be instrumental.
        if not labels and (decimals or field == "instrumental" or (field == "intensity" and wholes < 5)):
            if wholes + decimals > 2 or not decimals:
                warnings.append(
                    Text(
                        "Every intensity is a whole number. If they are classes, the results are wrong.",
                        "計測震度がすべて整数です。震度階級であれば、この結果は正しくありません。",
                    )
                )
            return field, []
    return None, []


def _pga_fields(table: Table, warnings: list[Text]) -> list[str]:
    vector = [field for field in ("pga_vector", "pga") if field in table.columns][:1]
    fields = vector + [field for field in COMPONENTS if field in table.columns]
    unclear = [
        heading
        for heading in table.ignored_headings
        if re.search("(?i)加速度|pga|accel", heading) or acceleration_unit_gal(heading)
    ]
    lacks_peak = fields in ([], ["pga_ud"])
    if unclear and lacks_peak:
        raise InputError(
            f"the unit or component in the heading {unclear[0]!r} is not understood. Peak acceleration is "
            "read in gal, cm/s², m/s² or g, as in 最大加速度(gal) or pga_gal.",
            f"見出し「{unclear[0]}」の単位または成分を解釈できません。「最大加速度(gal)」のように、"
            "gal、cm/s²、m/s²、g のいずれかで記してください。",
        )
    if unclear and not vector and len({"pga_ns", "pga_ew", "pga_ud"} & set(fields)) < 3:
        warnings.append(
            Text(
                f"The column {unclear[0]!r} was not used. If it is a component, head the three NS, EW and UD.",
                f"列「{unclear[0]}」は使っていません。成分であれば、3列の見出しを南北・東西・上下にしてください。",
            )
        )
    # A column that the user set aside goes by its number.
    unused = some([heading for heading in table.ignored_headings if not re.fullmatch(r"#\d+", heading)], 10)
    if unused and lacks_peak:
        warnings.append(
            Text(
                f"No column was recognised as peak acceleration. Not used: {unused}. If one of these holds it, "
                "the estimates are wrong: correct the columns, or head it pga_gal.",
                f"最大加速度の列が見つかりません（使わなかった列: {unused}）。この中にある場合、推定値は正しくありません。"
                "列の指定を修正するか、見出しを「最大加速度」にしてください。",
            )
        )
    return fields


def _rival_columns(table: Table) -> Iterator[Text]:
    """Columns that were not used, and may hold better values than those that were."""
    if (pga := table.columns.get("pga")) and {pga.index + 1, pga.index + 2} <= table.unheaded:
        yield Text(
            f"The numbers to the right of {pga.heading!r} have no headings, and were not used. If the three columns "
            "are components, the estimates are wrong: head them NS, EW and UD.",
            f"「{pga.heading}」の右の見出しのない列は使っていません。3列が成分であれば推定値は正しくないため、"
            "見出しを南北・東西・上下にしてください。",
        )
    for heading in table.ignored_headings[:60]:
        if re.search("(?i)[訂修]正(?!前)|corrected|revised", heading) and re.search(
            "(?i)震度|加速度|値|intensity|pga", heading
        ):
            yield Text(
                f"The column {heading!r} was not used. If it corrects another, put its values there.",
                f"列「{heading}」は使っていません。訂正値であれば、元の列の値を書き換えてください。",
            )


def find_sources(table: Table, unit_gal: float | None, unmeasured: bool, warnings: list[Text]) -> Sources:
    """`unit_gal` overrides the headings. Unless `unmeasured`, there must be instrumental values."""
    field, whole_classes = _intensity_field(table, warnings)
    if field is None and not unmeasured:
        raise _only_classes(table, next(each for each in (*INTENSITIES, "class") if each in table.columns))
    pga_fields = _pga_fields(table, warnings) if field else []
    warnings += _rival_columns(table)
    units = {each: acceleration_unit_gal(table.columns[each].heading) for each in pga_fields}
    # A unit that is written once holds for the neighbouring columns, and so does one in a note.
    shared = next(filter(None, units.values()), table.noted_unit_gal or 1.0)
    units_gal = {each: unit_gal or unit or shared for each, unit in units.items()}
    by_row = {}
    if not unit_gal and not any(units.values()):
        words = first_of(table.rows, "unit").drop_nulls().unique().head(100)
        by_row = {each: gal for each in words if (gal := acceleration_unit_gal(each))}
    return Sources(field, whole_classes, units_gal, table.decimal_comma, by_row)


def _with_intensity(rows: pl.DataFrame, sources: Sources) -> pl.DataFrame:
    own = _intensities(first_of(rows, sources.intensity or ""))
    others = [field for field in ("class", *INTENSITIES[::-1]) if field != sources.intensity]
    stated = cells.narrowed(first_of(rows, *others)).fill_null(own["beside"])
    value, label = cells.numbers(own["text"], sources.decimal_comma), _class_labels(own["text"])
    at_least = _lowest_intensity(stated)
    for words in (own["text"].set(value.is_not_null(), None), first_of(rows, "remark")):
        at_least = at_least.fill_null(_lowest_intensity(words))
    return rows.with_columns(
        own["provisional"],
        own["lower_bound"],
        intensity_text=own["text"],
        intensity=value,
        class_text=stated,
        stated_class=_class_labels(stated),
        class_in_its_place=label.set(value.is_not_null() & ~own["text"].is_in(sources.whole_classes), None),
        at_least=at_least,
        may_be_class=(own["text"] == "7").fill_null(False),
    )


def _in_gal(text: pl.Series, unit_gal: pl.Series, decimal_comma: bool) -> pl.Series:
    """A unit in the cell itself comes before the column's."""
    values = cells.numbers(text, decimal_comma) * unit_gal
    odd = (values.is_null() & text.is_not_null()).arg_true()
    number, unit = text.gather(odd).str.extract_groups(r"^(.*?\d) ?\(?([^\d\s.,(].{0,11})$").struct.unnest()
    known = {each: exact_unit_gal(each) for each in unit.drop_nulls().unique().head(100)}
    own = cells.numbers(number, decimal_comma) * unit.replace_strict(
        known, default=None, return_dtype=pl.Float64
    )
    return values.scatter(odd, own)


def _with_pga(rows: pl.DataFrame, sources: Sources) -> pl.DataFrame:
    stated = first_of(rows, "unit").replace_strict(
        sources.row_units_gal, default=None, return_dtype=pl.Float64
    )
    for field, usual_gal in sources.units_gal.items():
        unit_gal = stated.fill_null(usual_gal)
        plain = cells.as_number(rows[field])
        if not sources.decimal_comma and plain.null_count() == rows[field].null_count():
            rows = rows.with_columns((plain * unit_gal).alias(f"{field}_gal"))
            continue
        text, provisional, lower_bound = cells.annotated(cells.narrowed(rows[field]))
        rows = rows.with_columns(
            text,
            _in_gal(text, unit_gal, sources.decimal_comma).alias(f"{field}_gal"),
            rows["provisional"] | provisional,
            rows["lower_bound"] | lower_bound,
        )
    nothing = pl.lit(None, pl.Float64)
    total = pl.coalesce(*(f"{field}_gal" for field in sources.units_gal if field not in COMPONENTS), nothing)
    peaks = {field: pl.col(f"{field}_gal").abs() for field in sources.units_gal if field in COMPONENTS}
    # The vertical alone says little about the vector, and would inflate the estimate.
    horizontal = pl.coalesce(*(peak for field, peak in peaks.items() if field != "pga_ud"), nothing)
    largest = pl.when(horizontal.is_not_null()).then(pl.max_horizontal(*peaks.values(), nothing))
    ns, ew, ud = (peaks.get(field, nothing) for field in COMPONENTS[:3])
    slack = _ROUNDING_GAL + _ROUNDING_SHARE * total
    most = (ns**2 + ew**2 + ud**2).sqrt()
    # Components that are too small for the intensity are at fault themselves, and say nothing against the total.
    least = pl.Series(
        effective_acceleration_gal(rows["intensity"].clip(*INTENSITY_RANGE).to_numpy()) / RATIO_LIMIT
    )
    is_above = (total - slack > _EXCESS * most) & (most > least)
    # A component that is off the scale is a stand-in for "missing".
    is_below = ((total + slack < largest) & (largest <= HIGHEST_PGA_GAL)).fill_null(False)
    return rows.with_columns(
        pga_gal=pl.when(is_below).then(largest).otherwise(pl.coalesce(total, largest)),
        pga_from_components=total.is_null() & largest.is_not_null(),
        total_below_component=is_below,
        total_above_components=is_above.fill_null(False),
    )


def with_values(rows: pl.DataFrame, sources: Sources) -> pl.DataFrame:
    """Adds the numbers, the classes, and the flags that they earn."""
    provisional, lower_bound = cells.remarked(pl.lit(first_of(rows, "remark")))
    return _with_pga(_with_intensity(rows, sources), sources).with_columns(
        pl.col("provisional") | provisional, pl.col("lower_bound") | lower_bound
    )
