"""What station-terms-fit takes, with the words of its form."""

from jishindo.errors import Text
from jishindo.processes.definition import File, Inputs, Many, asked


class StationTermsFitInputs(Inputs):
    bulletins: Many[File] = asked(
        Text("Bulletins", "震度データファイル"),
        Text(
            "JMA's intensity bulletins, such as i2021.zip. The more years, the better the terms.",
            "気象庁の地震月報（カタログ編）の震度データ（i2021.zip など）。年数が多いほど精度が上がります。",
        ),
    )
    stations: Many[File] = asked(
        Text("Station directories", "観測点一覧"),
        Text(
            "JMA's code_p.dat, or a table with the bulletins' station numbers and `name,lat,lon`.",
            "気象庁の code_p.dat、または震度データの観測点番号と名前・緯度・経度の表。",
        ),
    )
