"""What wave-model-fit warns of."""

from jishindo.errors import Text


def not_fitted(ground: str, records: int) -> Text:
    return Text(
        f"The class {ground!r} has too few or too similar records ({records}), and is in `all` only.",
        f"地盤種別「{ground}」は記録が足りないため（{records}記録）、all にだけ含めました。",
    )


def few_earthquakes(ground: str, count: int) -> Text:
    return Text(
        f"The class {ground!r} rests on {count} earthquakes, too few to trust its scaling with magnitude.",
        f"「{ground}」は{count}地震だけによるため、マグニチュードの効果は信頼できません。",
    )
