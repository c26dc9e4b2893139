"""Checks a station table's rows: each one becomes a site, or is rejected with its reason."""

import re
from typing import NamedTuple

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.stations.columns import (
    COMPONENTS,
    INTENSITIES,
    LABELS,
    NAMES,
    carried_down,
    places,
)
from jishindo.formats.tables import cells
from jishindo.formats.tables.headers import acceleration_unit_gal
from jishindo.formats.tables.reader import Table, first_of
from jishindo.motion.scale import CLASS_LABELS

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
_TOTALS = (
    r"(?i)^(?:[都道府県市町村]内|全体|全県)?\s*"
    r"(?:[合総小]?\s*計|(?:平\s*均|最\s*[大小])値?|total|sum|mean|average|max(?:imum)?|min(?:imum)?)$"
)

_SITE_COLUMNS = (
    *(
        "line",
        "code",
        "name",
        "prefecture",
        "municipality",
        "lat",
        "lon",
        "intensity",
        "stated_class",
        "pga_gal",
    ),
    *(
        "pga_from_components",
        "bad_coordinates",
        "short_row",
        "may_be_class",
        "prefecture_above",
        "municipality_above",
    ),
)

# A condition, and the reason in English and Japanese, with `{}` for each of the values that follow.
Rule = tuple[pl.Expr, str, str, list[pl.Expr]]


class CheckedRows(NamedTuple):
    sites: pl.DataFrame
    rejected: pl.DataFrame
    # The heading that was read for each quantity.
    headings: dict[str, str]
    # What PGA's unit was taken to be.
    unit_gal: float | None


def _class_labels(column: pl.Series) -> pl.Series:
    spellings = column.drop_nulls().unique()
    labels = (
        spellings.str.to_lowercase().str.replace_all(r"震度|\s", "").replace_strict(_CLASSES, default=None)
    )
    return column.replace_strict(spellings, labels, default=None, return_dtype=pl.String)


def _unread(table: Table) -> Text:
    if listing := some(table.ignored_headings, 10):
        return Text(f" Not understood: {listing}.", f"（読めなかった見出し: {listing}）")
    return Text("", "")


def _only_classes(table: Table, field: str) -> InputError:
    heading, unread = table.columns[field].heading, _unread(table)
    return InputError(
        f"the column {heading!r} holds intensity classes (such as 6強 or 7), and the estimate needs the "
        f"instrumental intensity (such as 6.2), in a column headed 計測震度.{unread.en}",
        f"列「{heading}」は震度階級（6強、7など）です。推定には計測震度（6.2など）が必要です。"
        f"その列の見出しは「計測震度」にしてください{unread.ja}。",
    )


def _intensity_field(table: Table, rows: pl.DataFrame, warnings: list[Text]) -> tuple[str, list[str]]:
    """The column of instrumental values, and the whole numbers in it that must be taken for classes."""
    present = [field for field in INTENSITIES if field in table.columns]
    if not present:
        if "class" in table.columns:
            raise _only_classes(table, "class")
        raise InputError(
            f"there is no column of instrumental intensity (計測震度 or intensity).{_unread(table).en}",
            f"計測震度の列がありません。見出しを「計測震度」にしてください{_unread(table).ja}。",
        )
    for field in present:
        counts = rows[field].drop_nulls().value_counts()
        text = counts[field]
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
    raise _only_classes(table, present[0])


def _pga_fields(table: Table, warnings: list[Text]) -> list[str]:
    vector = [field for field in ("pga_vector", "pga") if field in table.columns][:1]
    fields = vector + [field for field in COMPONENTS if field in table.columns]
    unclear = [
        heading
        for heading in table.ignored_headings
        if re.search("(?i)加速度|pga|accel", heading) or acceleration_unit_gal(heading)
    ]
    if unclear and not fields:
        raise InputError(
            f"the unit or component in the heading {unclear[0]!r} is not understood. Peak acceleration is "
            "read in gal, cm/s², m/s² or g, as in 最大加速度(gal) or pga_gal.",
            f"見出し「{unclear[0]}」の単位または成分を解釈できません。「最大加速度(gal)」のように、"
            "gal、cm/s²、m/s²、g のいずれかで記してください。",
        )
    # A column that the user set aside goes by its number.
    unused = some([heading for heading in table.ignored_headings if not re.fullmatch(r"#\d+", heading)], 10)
    if unused and not fields:
        warnings.append(
            Text(
                f"No column was recognised as peak acceleration. Not used: {unused}. If one of these holds it, "
                "the estimates are wrong: correct the columns, or head it pga_gal.",
                f"最大加速度の列が見つかりません（使わなかった列: {unused}）。この中にある場合、推定値は正しくありません。"
                "列の指定を修正するか、見出しを「最大加速度」にしてください。",
            )
        )
    return fields


def _rules(table: Table, pga_fields: list[str], whole_classes: list[str]) -> list[Rule]:
    text, value, surplus = pl.col("intensity_text"), pl.col("intensity"), pl.col("surplus")
    is_class = pl.col("reads_as_class") & (
        value.is_null() | text.is_in(pl.Series(whole_classes, dtype=pl.String).implode())
    )
    nameless = pl.all_horizontal(pl.col("code", "name", "municipality", "lat").is_null())
    low, high = INTENSITY_RANGE
    rules: list[Rule] = [
        (
            pl.col("broken") if "broken" in table.rows.columns else pl.lit(False),
            "not a whole station line of the bulletin",
            "震度データの観測点の行として読めません",
            [],
        ),
        (
            surplus > 0,
            "{} more cells than the header; a comma in a name or a number needs quotes",
            "見出しよりセルが{}個多い行です（名前や数値にカンマがある場合は引用符で囲んでください）",
            [surplus],
        ),
        (
            (surplus < 0) & table.split_on_blanks,
            "{} fewer cells than the header",
            "見出しよりセルが{}個少ない行です",
            [-surplus],
        ),
        (
            pl.coalesce("name", "code", "municipality", "prefecture").str.contains(_TOTALS),
            "a total, not a station",
            "観測点ではなく集計の行です",
            [],
        ),
        (
            text.is_null() & pl.col("stated_class").is_not_null(),
            "class {} but no instrumental intensity",
            "震度{}ですが計測震度がありません",
            [pl.col("stated_class")],
        ),
        (text.is_null(), "no instrumental intensity", "計測震度がありません", []),
        (
            is_class,
            "intensity '{}' is a class, not an instrumental value",
            "「{}」は震度階級で、計測震度ではありません",
            [text],
        ),
        (value.is_null(), "intensity '{}' is not a number", "計測震度「{}」を数値として読めません", [text]),
        (
            ~value.is_between(low, high),
            f"intensity {{}} is outside {low:g} to {high:g}",
            f"計測震度{{}}は範囲外です（{low:g}〜{high:g}）",
            [text],
        ),
        (nameless, "no name, code or position", "観測点名も位置もありません", []),
    ]
    for field in pga_fields:
        cell, gal = pl.col(field), pl.col(f"{field}_gal")
        # Components matter only where they stand in for the vector.
        used = pl.col(f"{pga_fields[0]}_gal").is_null() | (
            field == pga_fields[0] or pga_fields[0] in COMPONENTS
        )
        rules += [
            (
                used & cell.is_not_null() & gal.is_null(),
                "PGA '{}' is not a number",
                "最大加速度「{}」を数値として読めません",
                [cell],
            ),
            ((gal < 0) & (field not in COMPONENTS), "PGA {} is negative", "最大加速度{}が負の値です", [cell]),
            (
                used & (gal.abs() > HIGHEST_PGA_GAL),
                f"PGA of {{}} gal is over {HIGHEST_PGA_GAL} gal; check the unit",
                f"最大加速度{{}} galは{HIGHEST_PGA_GAL} galを超えています。単位を確認してください",
                [gal.round(1)],
            ),
        ]
    return rules


def _refuse_wrong_scale(rows: pl.DataFrame, headings: dict[str, str]) -> None:
    """If most of a column is off the scale, the rest is as wrong, however right it looks."""
    for name, highest in (("intensity", INTENSITY_RANGE[1]), ("pga_gal", HIGHEST_PGA_GAL)):
        over = rows[name].filter(rows[name] > highest)
        if len(over) > max(1, rows[name].count() / 2):
            heading = headings.get(name) or headings.get("pga_ns", "PGA")
            raise InputError(
                f"{len(over):,} of {rows[name].count():,} values in the column {heading!r} are over {highest:g}"
                f"{' gal' if name == 'pga_gal' else ''}, such as {over[0]:g}. Its unit or scale can't be right.",
                f"列「{heading}」の{rows[name].count():,}件中{len(over):,}件が{highest:g}を超えています（例: {over[0]:g}）。"
                "単位か桁が違います。",
            )


def _units_gal(table: Table, pga_fields: list[str]) -> dict[str, float]:
    units = {field: acceleration_unit_gal(table.columns[field].heading) for field in pga_fields}
    # A unit that is written once holds for the neighbouring columns, and so does one in a note.
    noted = (acceleration_unit_gal(note) for note in table.notes.values() if re.search("(?i)単位|unit", note))
    shared = next(filter(None, [*units.values(), *noted]), 1.0)
    return {field: unit or shared for field, unit in units.items()}


def _headings(table: Table, source: str, pga_fields: list[str]) -> dict[str, str]:
    roles = {
        "station": "name",
        "title": "name",
        "id": "code",
        source: "intensity",
        "pga": "pga_gal",
        "pga_vector": "pga_gal",
    }
    passed_over = {*INTENSITIES, "class", "pga", *[field for field in NAMES if field in table.columns][1:]}
    passed_over -= {source, *pga_fields}
    return {
        roles.get(field, field): column.heading
        for field, column in table.columns.items()
        if field not in passed_over
    }


def _measured(rows: pl.DataFrame, source: str, units_gal: dict[str, float], comma: bool) -> pl.DataFrame:
    """Adds the numbers, from the intensity column `source` and the PGA columns."""
    for field, gal in units_gal.items():
        text = cells.narrowed(rows[field])
        values = cells.numbers(text, comma, unit="gal" if gal == 1 else "")
        rows = rows.with_columns(text, (values * gal).alias(f"{field}_gal"))
    nothing = pl.lit(None, pl.Float64)
    vector = pl.coalesce(*(f"{field}_gal" for field in units_gal if field not in COMPONENTS), nothing)
    components = {field: pl.col(f"{field}_gal").abs() for field in units_gal if field in COMPONENTS}
    # The vertical alone says little about the vector, and would inflate the estimate.
    horizontal = pl.coalesce(*(peak for field, peak in components.items() if field != "pga_ud"), nothing)
    largest = pl.when(horizontal.is_not_null()).then(pl.max_horizontal(*components.values(), nothing))
    stated = first_of(rows, *(field for field in ("class", *INTENSITIES[:0:-1]) if field != source))
    return rows.with_columns(
        intensity_text=pl.col(source),
        intensity=cells.numbers(rows[source], comma),
        reads_as_class=_class_labels(rows[source]).is_not_null(),
        stated_class=_class_labels(stated),
        may_be_class=(pl.col(source) == "7").fill_null(False),
        pga_gal=pl.coalesce(vector, largest),
        pga_from_components=vector.is_null() & largest.is_not_null(),
        short_row=pl.col("surplus") < 0,
    )


def _sorted_out(rows: pl.DataFrame, rules: list[Rule]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sites, and the rejected rows with the first rule that each breaks."""
    rows = rows.with_columns(
        rule=pl.coalesce(pl.when(rule[0]).then(index) for index, rule in enumerate(rules))
    )

    def reason(language: int) -> pl.Expr:
        return pl.coalesce(
            pl.when(pl.col("rule") == index).then(
                pl.format(texts[language], *values) if values else pl.lit(texts[language])
            )
            for index, (_, *texts, values) in enumerate(rules)
        )

    sites = rows.select(*_SITE_COLUMNS, *({"event"} & set(rows.columns))).filter(rows["rule"].is_null())
    rejected = rows.filter(pl.col("rule").is_not_null()).select(
        "line",
        reason(0).alias("reason"),
        reason(1).alias("reason_ja"),
        "code",
        "name",
        pl.col("content").str.head(500),
    )
    return sites, rejected


def check_rows(table: Table, warnings: list[Text], unit_gal: float | None = None) -> CheckedRows:
    if not table.columns.keys() & {*LABELS - {"prefecture"}, "lat"}:
        raise InputError(
            f"no column names the stations. Head one `name` or 観測点名.{_unread(table).en}",
            f"観測点を示す列がありません。見出しを「観測点名」にしてください{_unread(table).ja}。",
        )
    pga_fields = _pga_fields(table, warnings)
    rows = table.rows.with_columns(
        cells.narrowed(table.rows[field]) for field in (*INTENSITIES, "class") if field in table.columns
    )
    source, whole_classes = _intensity_field(table, rows, warnings)
    comma = table.decimal_comma
    where = places(table)
    rows = rows.with_columns(
        *where,
        prefecture_above=carried_down(where["prefecture"]),
        municipality_above=carried_down(where["municipality"]),
    )
    units_gal = dict.fromkeys(pga_fields, unit_gal) if unit_gal else _units_gal(table, pga_fields)
    rules = _rules(table, pga_fields, whole_classes)
    scales, sites, rejected = [], [], []
    # In slices, as the working columns of a million rows would double the memory.
    for piece in rows.iter_slices(100_000):
        measured = _measured(piece.rechunk(), source, units_gal, comma)
        good, bad = _sorted_out(measured, rules)
        scales.append(measured.select("intensity", "pga_gal"))
        sites.append(good)
        rejected.append(bad)
    headings = _headings(table, source, pga_fields)
    _refuse_wrong_scale(pl.concat(scales), headings)
    return CheckedRows(pl.concat(sites), pl.concat(rejected), headings, next(iter(units_gal.values()), None))
