"""What jobs say of flagged records."""

from collections.abc import Iterator, Mapping, Sequence

from jishindo.errors import Text, some

FLAGS = {
    "clipped": Text("appear clipped, so their measures are too low", "振り切れているため、値が過小です"),
    "missing_components": Text(
        "lack components. Their peaks are of those present, and intensity needs all three",
        "成分が足りません。最大値はある成分だけの値で、計測震度には3成分が必要です",
    ),
    "components_assumed": Text(
        "have axes that were taken as ns and ew, and may be turned", "軸を南北・東西と仮定しました"
    ),
    "lines_joined": Text(
        "state no count or FORMAT. Their lines were joined into one wave, as the values suggest",
        "データ数や書式の記載がありません。値の並び方から、各行をつないで1つの波として読みました",
    ),
    "integrals_left_out": Text(
        "have columns that are the velocity and the displacement of another, which were left out",
        "ほかの列を積分した列（速度と変位）があり、それを除きました",
    ),
    "peak_differs": Text(
        "don't reach the peak that their header states, or exceed it. The samples were used as they stand",
        "見出しの最大値とデータの最大値が違います。データの値をそのまま使いました",
    ),
    "lengths_differ": Text(
        "have components of different lengths, padded at the end", "成分の長さが違うため、末尾を補いました"
    ),
    "maybe_truncated": Text(
        "don't end on a whole second, and may be truncated", "途中で切れている可能性があります"
    ),
    "shorter_than_stated": Text(
        "are shorter than the duration in their header, and may be truncated",
        "見出しの継続時間より短く、途中で切れている可能性があります",
    ),
    "ends_in_strong_motion": Text("end while the motion is still strong", "強い揺れの途中で終わっています"),
    "duplicate": Text("repeat an earlier record sample for sample", "ほかの記録と同じ波形です"),
}
# Doubts about how a file was read, which every job passes on.
OF_READING = (
    "lines_joined",
    "integrals_left_out",
    "peak_differs",
    "lengths_differ",
    "maybe_truncated",
    "shorter_than_stated",
)


def of_flags(flagged: Mapping[str, Sequence[str]]) -> Iterator[Text]:
    """From the names of the records that have each flag."""
    for flag, records in flagged.items():
        if not records:
            continue
        count, names, meaning = len(records), some(records, 3), FLAGS[flag]
        yield Text(
            f"{count:,} of the records ({names}) {meaning.en}.", f"{count:,}記録（{names}）は{meaning.ja}。"
        )
