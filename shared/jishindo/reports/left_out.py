"""Why records were left out of a fit. Summaries, old ones too, store only the English code, so a report looks it up."""

from collections.abc import Mapping

from jishindo.errors import Text

_JAPANESE = {
    "borehole": "地中の記録",
    "clipped": "振り切れ",
    "duplicate": "重複",
    "implausible ratio": "最大加速度比が異常",
    "lacks components": "成分の不足",
    "no depth": "深さなし",
    "no horizontal": "水平成分なし",
    "no magnitude or position": "マグニチュードか位置なし",
    "no motion": "揺れなし",
    "no named components": "成分名なし",
    "other sensor": "対象外のセンサー",
    "outside the magnitudes": "マグニチュードが範囲外",
    "sampled too slowly": "サンプリング周波数の不足",
    "surface": "地表の記録",
    "too far": "遠すぎる",
    "too large": "大きすぎる",
    "too near its noise": "ノイズが大きい",
    "under 10 s or 20 Hz": "10秒未満か20 Hz未満",
}
_BELOW = "below intensity "


def _japanese(reason: str) -> str:
    return (
        f"計測震度{reason.removeprefix(_BELOW)}未満"
        if reason.startswith(_BELOW)
        else _JAPANESE.get(reason, reason)
    )


def in_words(counts: Mapping[str, int]) -> Text:
    return Text(
        ", ".join(f"{reason}: {count}" for reason, count in counts.items()) or "none",
        "、".join(f"{_japanese(reason)} {count}件" for reason, count in counts.items()) or "なし",
    )
