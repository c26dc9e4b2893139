"""station-terms-fit's warnings and refusals."""

from jishindo.errors import InputError, Text
from jishindo.models.shaking.terms import FEWEST_STATIONS

NO_GAIN = Text(
    "The terms did not help on the earthquakes left out. Add bulletins before you use this model.",
    "学習に使わなかった地震で、補正の効果がありませんでした。震度データを追加してから使ってください。",
)


def unlisted(count: int) -> Text:
    return Text(
        f"{count:,} records were left out, because `stations` has no position for their station's number.",
        f"観測点一覧に番号か位置がないため、{count:,}記録を除外しました。",
    )


def no_numbers() -> InputError:
    return InputError(
        "`stations` gives no position for any station number. A bulletin's numbers are those of JMA's code_p.dat, "
        "and not the codes of its list as JSON.",
        "観測点一覧から観測点番号と位置を読み取れません。気象庁の code_p.dat を使ってください"
        "（JSONの一覧のコードは、震度データの番号とは別のものです）。",
    )


def too_few(count: int, fewest: int) -> InputError:
    return InputError(
        f"A fit needs {fewest} earthquakes that shook {FEWEST_STATIONS} or more of the stations in `stations` to "
        f"about intensity 2, and the bulletins have {count}.",
        f"学習には、観測点一覧のうち{FEWEST_STATIONS}点以上が震度2程度以上で揺れた地震が{fewest}件以上必要ですが、"
        f"{count}件しかありません。",
    )
