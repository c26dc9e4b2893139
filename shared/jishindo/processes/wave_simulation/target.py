"""The input `target`: a design spectrum's name or a table, checked against the waves that are to match it."""

from jishindo.errors import InputError, Text
from jishindo.formats.waves.tables import read_target
from jishindo.models.target_spectrum import JUDGED_S, Target, shortest_s
from jishindo.processes.definition import File, Locate
from jishindo.processes.single_record import small


def chosen_target(
    target: str | File, path: Locate, site: str | None, return_period_yr: float | None, said: list[Text]
) -> Target:
    if isinstance(target, str):
        return Target.named(target)
    with small(target, path).open("rb") as stream:
        return read_target(target.name, stream, site, return_period_yr, said)


def require_matchable(target: Target, dt_s: float, duration_s: float) -> None:
    (low_s, high_s), (first_s, last_s) = target.reach_s(dt_s), target.periods_s[[0, -1]]
    if (judged_s := max(JUDGED_S[0], first_s)) < shortest_s(dt_s):
        raise InputError(
            f"dt_s: matching at {judged_s:g} s needs four samples a cycle, well inside the Nyquist frequency.",
            "dt_s: 最も短い適合周期に対して、1周期に4点以上が必要です。",
        )
    if max(low_s, JUDGED_S[0]) >= min(high_s, JUDGED_S[1]):
        raise InputError(
            f"target: its periods, {first_s:g} to {last_s:g} s, cover nothing of 0.1 to 5 s.",
            f"target: 周期{first_s:g}〜{last_s:g}秒は、0.1〜5秒と重なりません。",
        )
    if duration_s < 2 * high_s:
        raise InputError(
            f"duration_s: matching at {high_s:g} s needs {2 * high_s:g} s or more.",
            f"duration_s: 周期{high_s:g}秒の適合には{2 * high_s:g}秒以上が必要です。",
        )
