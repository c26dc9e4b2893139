"""One component of one record, as every reader gives it."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from jishindo.errors import InputError
from jishindo.models.geodesy import distance_km
from jishindo.motion.arrays import Floats

COMPONENTS = ("ns", "ew", "ud")
UNKNOWN = "unknown"

MOST_SAMPLES = 500_000
# Of the channels that are in memory together.
MOST_SAMPLES_AT_ONCE = 20_000_000
DT_RANGE_S = (1e-4, 0.1)
# Five times the largest ever recorded.
_HIGHEST_GAL = 20_000


class Assumed(NamedTuple):
    """What the user says of files that don't say."""

    dt_s: float | None = None
    unit_gal: float | None = None
    # What the job at hand calls the input that gives `dt_s`.
    dt_input: str = "dt_s"

    def unit_or_refuse(self) -> float:
        if self.unit_gal is None:
            raise InputError(
                "the file doesn't state its unit. Give the input `unit` (gal, m/s2 or g).",
                "単位の記載がありません。入力 unit（gal、m/s2、g）を指定してください。",
            )
        return self.unit_gal


@dataclass(frozen=True)
class Origin:
    """What a file says of its station and earthquake."""

    station: str | None = None
    sensor: str = "surface"
    start_time: datetime | None = None
    lat: float | None = None
    lon: float | None = None
    event_time: datetime | None = None
    event_lat: float | None = None
    event_lon: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None

    @property
    def epicentral_km(self) -> float | None:
        places = (self.lat, self.lon, self.event_lat, self.event_lon)
        return None if None in places else float(distance_km(*np.array(places, dtype=float)))


@dataclass(frozen=True)
class Channel:
    file: str
    # The record's name if this file stood alone.
    name: str
    component: str
    acceleration_gal: Floats
    dt_s: float
    origin: Origin = field(default_factory=Origin)
    flags: frozenset[str] = frozenset()
    # Whether the header vouches for the number of samples.
    counted: bool = False
    # Tells apart the records that share a file.
    series: str = ""
    # Of a plain file's time column.
    first_time_s: float = 0.0

    def __post_init__(self) -> None:
        values, low, high = self.acceleration_gal, *DT_RANGE_S
        if not low * 0.999 <= self.dt_s <= high * 1.001:
            raise InputError(
                f"the time step is {self.dt_s:g} s, outside {low:g} to {high:g} s.",
                f"時間刻み{self.dt_s:g}秒は範囲外です（{low:g}〜{high:g}秒）。",
            )
        if len(values) * self.dt_s < 0.5 or len(values) > MOST_SAMPLES:
            raise InputError(
                f"it has {len(values):,} samples. A record needs 0.5 s, and may have up to {MOST_SAMPLES:,} samples.",
                f"データが{len(values):,}点です。0.5秒以上、{MOST_SAMPLES:,}点以下が必要です。",
            )
        peak = np.abs(values).max()
        if not np.isfinite(peak):
            sample = int(np.argmin(np.isfinite(values))) + 1
            raise InputError(
                f"sample {sample:,} is NaN or infinite.", f"{sample:,}点目が数値ではありません（NaN）。"
            )
        if peak > _HIGHEST_GAL:
            raise InputError(
                f"its peak is {peak:.4g} gal, beyond any ground motion. The unit or the scale is wrong.",
                f"最大値{peak:.4g} galは地震動としてありえません。単位か倍率が違います。",
            )


class NotAcceleration(InputError):
    """Beside an accelerogram in the same file, it is passed over."""


def optional_number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"-?\d{1,9}(?:\.\d*)?(?:[Ee][-+]?\d\d?)?", text.strip()) else None


def not_acceleration(kind: str) -> InputError:
    japanese = {"velocity": "速度", "displacement": "変位", "a spectrum": "スペクトル"}[kind]
    return NotAcceleration(
        f"this file holds {kind}, not an accelerogram.",
        f"これは{japanese}のファイルで、加速度波形ではありません。",
    )


def check_count(found: int, stated: int) -> None:
    if found != stated:
        cause = "truncated: " if found < stated else "the header disagrees with the data: "
        raise InputError(
            f"{cause}it states {stated:,} samples, and the file holds {found:,}.",
            f"ヘッダーでは{stated:,}点ですが、データは{found:,}点です。"
            + ("途中で切れています。" if found < stated else ""),
        )


def bad_header(label: str, value: str) -> InputError:
    return InputError(
        f"the header's {label} is missing or unreadable: {value[:40]!r}.",
        f"ヘッダーの {label} を読めません: {value[:40]}",
    )


def truncated_header() -> InputError:
    return InputError(
        "truncated: the file ends inside its header.", "ヘッダーの途中でファイルが切れています。"
    )
