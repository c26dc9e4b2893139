"""What site-model-fit says of a doubtful fit."""

from collections.abc import Iterator

import polars as pl

from jishindo.errors import Text, some
from jishindo.models.nishikawa_miyajima import Fit


def of_fit(chosen: Fit, used: pl.DataFrame) -> Iterator[Text]:
    if len(undated := used.filter(pl.col("earthquake") < 0)["record"]):
        yield Text(
            f"Records with no time count as one earthquake: {some(undated)}.",
            f"時刻のない記録は同じ地震として扱いました: {some(undated)}",
        )
    if len(used) < 50:
        yield Text(
            f"{len(used)} records are few; the paper had about 500.",
            f"{len(used)}記録は少数です（論文は約500記録）。",
        )
    if chosen.cross_validated_error_by_earthquake is None or used["earthquake"].n_unique() < 3:
        yield Text(
            "Too few earthquakes are known to tell how the model does on a new one. Its errors are optimistic.",
            "地震の数が少ないため、新しい地震での精度は分かりません。誤差は小さめに出ています。",
        )
    if any(value <= 0 for name, value in chosen.coefficients.items() if name != "constant"):
        yield Text(
            "A slope is not positive, against the physics. Don't use this model.",
            "係数の符号が物理的に逆です。使わないでください。",
        )
