import io
import json
from datetime import date

import numpy as np
import polars as pl
import pytest

import jishindo
from jishindo.errors import InputError
from jishindo.examples import inline, zipped
from jishindo.formats.model_file import read_model
from jishindo.formats.stations.history import NEVER, read_history
from jishindo.models.shaking.terms import COLUMNS
from jishindo.processes.station_terms_fit import example
from jishindo.processes.station_terms_fit.matching import TermsModel, attach, built_in, model_of
from tests.support import real

CODE_P = """\
7401100\t架空町宮園（旧）＊\t3247\t13049\t199711101200\t201705011200
7401101\t架空町宮園（旧２）＊\t3248\t13049\t201705011200\t202303281200
7401102\t架空町宮園＊\t3247\t13049\t202303281200\t
7401200\t架空村龍ヶ崎\t3250\t13054\t999999999999\t
7401300\t架空市本町＊\t3300\t13100\t200104011200\t202001011200
"""


@pytest.fixture(scope="module")
def fitted():
    return jishindo.run("station-terms-fit", example.inputs())


def model_from(data):
    return read_model("terms.json", io.BytesIO(data), "station-terms-fit", TermsModel)


def sites(*rows):
    text = dict.fromkeys(("code", "name", "municipality"), pl.String)
    return pl.DataFrame(list(rows), schema=text | {"lat": pl.Float64, "lon": pl.Float64})


def meters(*rows, day=None, numbered=False):
    """For each row, the line of CODE_P whose terms it gets, from 1, or 0 for none."""
    stations = read_history("code_p.dat", CODE_P.encode("cp932"))
    stations = stations.with_columns(**dict.fromkeys(COLUMNS, 0.0) | {"records": pl.int_range(1, 6)})
    return np.nan_to_num(attach(model_of(stations, ""), sites(*rows), day, numbered)[:, -1]).tolist()


def test_the_fit_finds_the_terms_that_made_the_bulletin(fitted):
    terms, truth = fitted.table("terms").sort("number"), example.network()[2]
    # The made-up earthquakes are at about 50 km, and the table's terms are for 100 km.
    found = terms["intensity"] + np.log10(0.5) * terms["intensity_by_distance"]
    assert np.std(found.to_numpy() - truth) < 0.06 < np.std(truth) / 4
    check = fitted.summary()["check"]
    assert 0.15 < check["error_with_terms"] < 0.2 < check["error_without_terms"]
    report = fitted.read("report").decode()
    assert "観測点補正" in report and terms.sort("intensity")["name"][-1] in report


def test_the_model_holds_no_name_and_attaches_by_it(fitted):
    assert b"Made-up" not in fitted.read("model")
    attached = attach(model_from(fitted.read("model")), sites({"name": "Made-up 7"}), None, False)
    row = fitted.table("terms").filter(name="Made-up 7").select(COLUMNS).row(0)
    assert attached[0] == pytest.approx(row, abs=6e-4)


def test_a_bulletin_given_twice_counts_once_and_unknown_stations_are_named(fitted):
    given = example.inputs()
    twice = zipped(dict.fromkeys(("a.dat", "b.dat"), given["bulletins"]["value"]))
    fewer = inline(given["stations"]["value"].rsplit("\n", 1)[0])
    summary = jishindo.run("station-terms-fit", {"bulletins": twice, "stations": fewer}).summary()
    assert (summary["earthquakes"], summary["records"]) == (40, fitted.summary()["records"] - 40)
    assert "records were left out" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bulletins": inline("name,intensity\na,5.0", "table.csv")}, "table.csv: this is not one of JMA's"),
        ({"stations": inline('[{"code": "9900000", "name": "a", "lat": "36", "lon": "138"}]')}, "code_p.dat"),
        ({"stations": inline(CODE_P)}, "the bulletins have 0"),
    ],
)
def test_unusable_inputs_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        jishindo.run("station-terms-fit", example.inputs() | change)


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model["mesh"].pop(),
        lambda model: model["terms"].pop("period"),
        lambda model: model["terms"]["intensity"].__setitem__(0, 40),
        lambda model: model["number"].__setitem__(0, 10**30),
    ],
)
def test_a_damaged_model_is_refused(fitted, damage):
    document = json.loads(fitted.read("model"))
    damage(document["model"])
    with pytest.raises(InputError, match=r"terms\.json: model"):
        model_from(json.dumps(document).encode())


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_code_p_gives_each_meters_days(line_end):
    days = read_history("code_p.dat", CODE_P.replace("\n", line_end).encode("cp932")).select(
        "opened", "closed"
    )
    assert days.rows()[1:4] == [(20170501, 20230328), (20230328, NEVER), (0, NEVER)]


def test_a_term_does_not_follow_a_meter_that_moved():
    moved, closed = {"name": "架空町宮園＊"}, {"name": "架空市本町"}
    assert meters(moved, closed, day=date(2016, 4, 16)) == [1, 5]
    assert meters(moved, closed, day=date(2022, 3, 16)) == [2, 0]
    assert meters(moved, closed, day=date(2026, 7, 28)) == meters(moved, closed) == [3, 0]
    # On the day of the move it could be either.
    assert meters(moved, day=date(2023, 3, 28)) == [0]
    # It has moved again since the model was fitted.
    assert meters(moved | {"lat": 32.83, "lon": 130.82}, day=date(2026, 7, 28)) == [0]


def test_a_table_without_a_date_can_name_a_former_meter():
    assert meters({"name": "架空町宮園（旧２）＊"}, {"name": "架空町宮園(旧)"}) == [2, 1]
    assert meters({"name": "架空町宮園", "code": "7401100"}) == [1]
    assert meters({"name": "架空町宮園（旧）"}, {"name": "架空市本町"}, {"name": "架空町宮園"}) == [1, 5, 3]
    assert meters({"name": "7401100", "lat": 32.79, "lon": 130.82}) == [1]


def test_names_match_however_they_are_typed():
    assert meters({"name": " 架空村 竜ケ崎*"}, {"name": "宮園", "municipality": "架空町"}) == [4, 3]


def test_only_a_bulletins_codes_are_taken_for_numbers():
    rows = {"code": "7401200", "name": "よその町"}, {"code": "7401100"}, {"code": "x"}
    assert meters(*rows) == [0, 0, 0]
    assert meters(*rows, numbered=True) == [4, 1, 0]
    assert meters(
        {"code": "7401100", "lat": 32.79, "lon": 130.82}, {"code": "7401200", "lat": 35.0, "lon": 135.0}
    ) == [1, 0]


def test_a_position_identifies_a_meter_only_where_nothing_else_could_be_meant():
    office = {"name": "村役場", "lat": 32.835, "lon": 130.902}
    assert meters(office) == [4]
    assert meters(office, office | {"name": "小学校"}) == [0, 0]
    assert meters(office | {"lat": 32.86}) == [0]
    # Among JMA's names, it is a meter that the model doesn't know.
    assert meters(office, {"name": "架空町宮園"}, {"name": "架空市本町"}, day=date(2016, 4, 16)) == [0, 1, 5]
    assert meters() == []


def test_the_built_in_terms_attach_to_a_live_report():
    report = real("live/jma_json/2026_kumamoto/20260728163528_20260728162718_VXSE5k_2.json")
    prefectures = json.loads(report.read_bytes())["Body"]["Intensity"]["Observation"]["Pref"]
    cities = [city for each in prefectures for area in each["Area"] for city in area["City"]]
    listed = [station for city in cities for station in city["IntensityStation"]]
    rows = sites(*({"code": each["Code"], "name": each["Name"], **each["latlon"]} for each in listed))
    with_positions, by_name = (
        attach(built_in(), each, date(2026, 7, 28), False)
        for each in (rows, rows.with_columns(lat=None, lon=None))
    )
    attached = ~np.isnan(with_positions[:, 0])
    assert attached.mean() > 0.8
    # The positions expose very few wrong matches by name.
    assert 0 <= np.mean(~np.isnan(by_name[:, 0])) - attached.mean() < 0.005
