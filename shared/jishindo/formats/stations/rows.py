"""Checks a station table's rows: each one becomes a site, or is rejected with its reason."""

from typing import NamedTuple

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.stations.columns import (
    COMPONENTS,
    INTENSITIES,
    LABELS,
    NAMES,
    PLACE_SCHEMA,
    carried_down,
    dittoed,
    places,
)
from jishindo.formats.stations.occasions import WITHDRAWN, superseding_lines
from jishindo.formats.stations.values import (
    HIGHEST_PGA_GAL,
    INTENSITY_RANGE,
    Sources,
    find_sources,
    unread_headings,
    with_values,
)
from jishindo.formats.tables.cells import SUM
from jishindo.formats.tables.reader import Table, first_of
from jishindo.motion.scale import CLASS_LABELS, CLASS_STARTS

_TOTALS = (
    r"(?i)^(?:全[体県]|(?:[都道府県市町村]内|全[体県]|\S+[都道府県市町村]内?)?の?\s*"
    rf"(?:{SUM}|(?:平\s*均|最\s*[大小])値?|mean|average|max(?:imum)?|min(?:imum)?))(?: ?[(（].*[)）])?$"
)
_GROUP_HEADING = r"^(?:北海道|\S{2,3}[都府県]|\S+地方|震度 ?[0-9０-９].?)$"
_SITE_COLUMNS = (
    *(
        "line",
        *PLACE_SCHEMA,
        "intensity",
        "stated_class",
        "pga_gal",
        "prefecture_above",
        "municipality_above",
    ),
    *("pga_from_components", "total_below_component", "total_above_components", "provisional", "lower_bound"),
    *("bad_coordinates", "short_row", "may_be_class"),
)
_WHERE_PRESENT = ("event", "area_code", "hidden_row", "basis", "at_least")
_STRUCK = Text("struck out", "取り消し線のある行です")
_WITHDRAWN = Text("marked as withdrawn", "取り消された報告です")
_SUPERSEDED = Text("replaced by the later report on line {}", "{}行目の新しい報告に置き換えました")


class Rule(NamedTuple):
    is_broken: pl.Expr
    # With `{}` for each of the values.
    en: str
    ja: str
    values: tuple[pl.Expr, ...] = ()


class CheckedRows(NamedTuple):
    sites: pl.DataFrame
    rejected: pl.DataFrame
    # The heading that was read for each quantity.
    headings: dict[str, str]
    # What PGA's unit was taken to be.
    unit_gal: float | None


def is_set_aside() -> pl.Expr:
    """Of rejected rows: whether the table itself withdraws the row, so that no shaking was lost with it."""
    reasons = (each.en.removesuffix("{}") for each in (_STRUCK, _WITHDRAWN, _SUPERSEDED))
    return pl.any_horizontal(pl.col("reason").str.starts_with(reason) for reason in reasons)


def _row_rules(rows: pl.DataFrame, split_on_blanks: bool) -> list[Rule]:
    surplus = pl.col("surplus")
    said = (pl.col(field).str.contains(WITHDRAWN) for field in ("report", "remark") if field in rows.columns)
    return [
        Rule(
            pl.col("broken") if "broken" in rows.columns else pl.lit(False),
            "not a whole station line of the bulletin",
            "震度データの観測点の行として読めません",
        ),
        Rule(
            surplus > 0,
            "{} more cells than the header; a comma in a name or a number needs quotes",
            "見出しよりセルが{}個多い行です（名前や数値にカンマがある場合は引用符で囲んでください）",
            (surplus,),
        ),
        Rule(
            (surplus < 0) & split_on_blanks,
            "{} fewer cells than the header",
            "見出しよりセルが{}個少ない行です",
            (-surplus,),
        ),
        Rule(
            pl.coalesce("name", "code", "municipality", "prefecture").str.contains(_TOTALS),
            "a total, not a station",
            "観測点ではなく集計の行です",
        ),
        Rule(pl.col("later").is_not_null(), *_SUPERSEDED, (pl.col("later"),)),
        Rule(pl.any_horizontal(False, *said), *_WITHDRAWN),
    ]


def _unmeasured_rules() -> list[Rule]:
    """For the rows that only a map can use."""
    text, stated = pl.col("intensity_text"), pl.col("stated_class")
    return [
        Rule(
            text.is_null() & stated.is_not_null(),
            "class {} but no instrumental intensity",
            "震度{}ですが計測震度がありません",
            (stated,),
        ),
        Rule(
            text.is_null() | (pl.col("intensity").is_null() & pl.col("at_least").is_not_null()),
            "no instrumental intensity",
            "計測震度がありません",
        ),
        Rule(
            pl.col("class_in_its_place").is_not_null(),
            "intensity '{}' is a class, not an instrumental value",
            "「{}」は震度階級で、計測震度ではありません",
            (text,),
        ),
    ]


def _value_rules(pga_fields: list[str]) -> list[Rule]:
    text, value = pl.col("intensity_text"), pl.col("intensity")
    says_nothing = pl.all_horizontal(
        pl.col("intensity", "stated_class", "class_in_its_place", "at_least").is_null()
    )
    is_unread = value.is_null() & pl.col("class_in_its_place").is_null() & pl.col("at_least").is_null()
    low, high = INTENSITY_RANGE
    rules = [
        Rule(
            text.is_not_null() & is_unread,
            "intensity '{}' is not a number",
            "計測震度「{}」を数値として読めません",
            (text,),
        ),
        Rule(
            says_nothing & pl.col("class_text").is_not_null(),
            "'{}' is not one of the ten classes",
            "「{}」を震度階級として読めません",
            (pl.col("class_text"),),
        ),
        Rule(
            says_nothing & pl.col("name").str.contains(_GROUP_HEADING),
            "a heading, not a station",
            "観測点ではなく見出しの行です",
        ),
        Rule(
            ~value.is_between(low, high),
            f"intensity {{}} is outside {low:g} to {high:g}",
            f"計測震度{{}}は範囲外です（{low:g}〜{high:g}）",
            (text,),
        ),
        Rule(pl.col("is_nameless"), "no name, code or position", "観測点名も位置もありません"),
    ]
    for field in pga_fields:
        cell, gal = pl.col(field), pl.col(f"{field}_gal")
        # Components matter only where they stand in for the vector.
        used = pl.col(f"{pga_fields[0]}_gal").is_null() | (
            field == pga_fields[0] or pga_fields[0] in COMPONENTS
        )
        rules += [
            Rule(
                used & cell.is_not_null() & gal.is_null(),
                "PGA '{}' is not a number",
                "最大加速度「{}」を数値として読めません",
                (cell,),
            ),
            Rule(
                (gal < 0) & (field not in COMPONENTS),
                "PGA {} is negative",
                "最大加速度{}が負の値です",
                (cell,),
            ),
            Rule(
                used & (gal.abs() > HIGHEST_PGA_GAL),
                f"PGA of {{}} gal is over {HIGHEST_PGA_GAL} gal; check the unit",
                f"最大加速度{{}} galは{HIGHEST_PGA_GAL} galを超えています。単位を確認してください",
                (gal.round(1),),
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


def _headings(table: Table, sources: Sources) -> dict[str, str]:
    roles = {
        "station": "name",
        "title": "name",
        "id": "code",
        sources.intensity or "": "intensity",
        "pga": "pga_gal",
        "pga_vector": "pga_gal",
    }
    passed_over = {*INTENSITIES, "class", "pga", *[field for field in NAMES if field in table.columns][1:]}
    passed_over -= {sources.intensity or "class", *sources.units_gal}
    return {
        roles.get(field, field): column.heading
        for field, column in table.columns.items()
        if field not in passed_over
    }


def _with_basis(rows: pl.DataFrame) -> pl.DataFrame:
    value = pl.when(pl.col("class_in_its_place").is_null()).then("intensity")
    label = pl.coalesce("class_in_its_place", "stated_class")
    return rows.with_columns(
        intensity=value,
        stated_class=label,
        basis=pl.coalesce(
            pl.when(value.is_not_null()).then(pl.lit("measured")),
            pl.when(label.is_not_null()).then(pl.lit("class")),
            pl.lit("silent"),
        ),
        at_least=pl.when(value.is_null() & label.is_null()).then("at_least"),
        may_be_class=pl.col("may_be_class") & value.is_not_null(),
    )


def _rejected(rows: pl.DataFrame, en: pl.Expr, ja: pl.Expr) -> pl.DataFrame:
    return rows.select(
        "line", en.alias("reason"), ja.alias("reason_ja"), "code", "name", pl.col("content").str.head(500)
    )


def _reasons(rules: list[Rule]) -> tuple[pl.Expr, pl.Expr]:
    en, ja = (
        pl.coalesce(
            pl.when(pl.col("rule") == index).then(
                pl.format(words, *rule.values) if rule.values else pl.lit(words)
            )
            for index, rule in enumerate(rules)
            for words in [getattr(rule, language)]
        )
        for language in Text._fields
    )
    return en, ja


def _warn_of_unmeasured(rows: pl.DataFrame, warnings: list[Text]) -> None:
    """The highest classes come first. A silent meter may be the worst shaken of all."""
    start = pl.col("stated_class").replace_strict(CLASS_LABELS, (0.0, *CLASS_STARTS), default=None)
    ranked = rows.sort(pl.coalesce(start, "at_least", 4.4), descending=True, maintain_order=True)
    named = ranked.head(21).select(pl.coalesce("name", "code", "municipality"), "stated_class").rows()
    en = some((f"{name} ({f'class {label}' if label else 'silent'})" for name, label in named), 20)
    ja = some((f"{name}（{f'震度{label}' if label else '値なし'}）" for name, label in named), 20)
    if named:
        warnings.append(
            Text(
                f"{len(rows):,} stations have no instrumental intensity, and are missing from the ranking though they "
                f"may have shaken hardest: {en}. The job shaking-map estimates them too.",
                f"計測震度のない{len(rows):,}地点は順位に載っていませんが、最も強く揺れた可能性があります: {ja}。"
                "「揺れの地図」ではこれらの地点も推定します。",
            )
        )


def _warn_of_contradictions(sites: pl.DataFrame, rejected: pl.DataFrame, warnings: list[Text]) -> None:
    if len(aside := rejected.filter(is_set_aside(), pl.col("reason") != _STRUCK.en)):
        labels = aside.head(11).select("line", pl.coalesce("name", "code", pl.lit("-"))).rows()
        warnings.append(
            Text(
                f"{len(aside):,} rows were withdrawn or replaced by a later report, and were not used: "
                f"{some((f'{name} (line {line})' for line, name in labels), 10)}.",
                f"取り消されたか、後の報告で置き換えられた{len(aside):,}行は使っていません: "
                f"{some((f'{name}（{line}行目）' for line, name in labels), 10)}。",
            )
        )
    odd = (sites["total_below_component"] | sites["total_above_components"]).sum()
    if odd > max(1, sites["pga_gal"].count() / 2):
        warnings.append(
            Text(
                f"In {odd:,} of {len(sites):,} rows the total PGA doesn't fit its components. The headings are probably "
                "shifted against the columns, and then the results are wrong. Check the header.",
                f"{len(sites):,}行中{odd:,}行で、最大加速度の合成値が成分の値と矛盾しています。見出しと列がずれていれば、"
                "この結果は正しくありません。見出しを確認してください。",
            )
        )


def placed_rows(table: Table) -> pl.DataFrame:
    """The table's rows, with the columns that say where each station is."""
    if not table.columns.keys() & {*LABELS - {"prefecture"}, "lat"}:
        raise InputError(
            f"no column names the stations. Head one `name` or 観測点名.{unread_headings(table).en}",
            f"観測点を示す列がありません。見出しを「観測点名」にしてください{unread_headings(table).ja}。",
        )
    where = places(table)
    rows = table.rows.with_columns(
        *where,
        prefecture_above=carried_down(where["prefecture"]),
        municipality_above=carried_down(where["municipality"]),
    )
    if "area_code" in table.columns:
        code = dittoed(rows["area_code"])
        if "prefecture_code" in table.columns:
            whole = dittoed(rows["prefecture_code"]).str.zfill(2) + code
            code = pl.when(code.str.len_chars() == 3).then(whole.fill_null(code)).otherwise(code)
        # One or two digits are the office's own numbering.
        rows = rows.with_columns(area_code=pl.when(code.str.len_chars() > 2).then(code))
    identifiers = pl.col("code", "name", "municipality", "lat", *({"area_code"} & set(rows.columns)))
    return rows.with_columns(
        is_nameless=pl.all_horizontal(identifiers.is_null()), short_row=pl.col("surplus") < 0
    )


def check_rows(
    table: Table, rows: pl.DataFrame, warnings: list[Text], unit_gal: float | None, unmeasured: bool
) -> CheckedRows:
    """`rows` are from `placed_rows`. With `unmeasured`, those with a class alone or with no value are sites too."""
    sources = find_sources(table, unit_gal, unmeasured, warnings)
    first, without_value = _row_rules(rows, table.split_on_blanks), [] if unmeasured else _unmeasured_rules()
    rules = [*first, *without_value, *_value_rules(list(sources.units_gal))]
    broken = pl.coalesce(pl.when(rule.is_broken).then(index) for index, rule in enumerate(rules))
    is_unmeasured = pl.col("rule").is_between(len(first), len(first) + len(without_value), "left")
    is_heading = pl.col("name").str.contains(_GROUP_HEADING).fill_null(False)
    scales, sites, rejected, unranked = [], [], [], []
    # In slices, as the working columns of a million rows would double the memory.
    for piece in rows.with_columns(later=superseding_lines(rows)).iter_slices(50_000):
        read = with_values(piece.rechunk(), sources).with_columns(rule=broken)
        scales.append(read.select("intensity", "pga_gal"))
        bad = read.drop_nulls("rule")
        rejected.append(_rejected(bad, *_reasons(rules)))
        silent = _with_basis(bad.filter(is_unmeasured, ~pl.col("is_nameless"), ~is_heading))
        unranked.append(silent.select("name", "code", "municipality", "stated_class", "at_least"))
        read = _with_basis(read) if unmeasured else read.drop("at_least")
        kept = (*_SITE_COLUMNS, *(name for name in _WHERE_PRESENT if name in read.columns))
        sites.append(read.select(kept).filter(read["rule"].is_null()))
    if len(struck := table.struck):
        struck = struck.with_columns(code=first_of(struck, "code", "id"), name=first_of(struck, *NAMES))
        rejected.append(_rejected(struck, *map(pl.lit, _STRUCK)))
    headings = _headings(table, sources)
    _refuse_wrong_scale(pl.concat(scales), headings)
    checked = CheckedRows(
        pl.concat(sites),
        pl.concat(rejected).sort("line", maintain_order=True),
        headings,
        next(iter(sources.units_gal.values()), None),
    )
    _warn_of_unmeasured(pl.concat(unranked), warnings)
    _warn_of_contradictions(checked.sites, checked.rejected, warnings)
    return checked
