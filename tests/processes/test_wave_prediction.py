"""wave-library and wave-prediction."""

import io
import json
import zipfile

import numpy as np
import pytest
import xarray
from scipy import stats

from jishindo.client import JobError, ServiceError
from jishindo.examples import inline, zipped
from jishindo.examples.made_up import quake, record
from tests.hazards import csv
from tests.processes.test_wave_simulation import open_report
from tests.support import frame, real, warnings
from tests.waves import plain

PAPER_SITES = inline("name,ground,distance_km\nShiba,gravel,21\nMinamisuna,砂質地盤,16\nOhshima,Clay,13")


def predict(service, **inputs):
    return service.run("wave-prediction", **{"magnitude": 6, "depth_km": 20} | inputs)


def test_table_5(service):
    job = predict(service, magnitude=6.5, sites=PAPER_SITES)
    scores = frame(job, "scores")
    assert scores["z1", "z2"].to_numpy().ravel() == pytest.approx(
        [-0.575, 0.685, 0.698, 0.097, 0.586, 0.751], abs=0.002
    )
    assert scores["type"].to_list() == ["IV", "II", "II"]
    assert "There is no wave" in warnings(job)
    assert "waves" not in job.results()
    assert "rules out sand" in warnings(predict(service, magnitude=7.5, distance_km=10, ground="sand"))


def made_up_records():
    """Seven earthquakes at four stations, one at 200 Hz, and a record with no event."""
    random, files = (
        np.random.default_rng(0),
        {"nameless.csv": plain(*quake(), head="time,ns_gal,ew_gal,ud_gal")},
    )
    for event, magnitude in enumerate(np.linspace(4, 7, 7).round(1)):
        for station in range(4):
            rate_hz, north = 200 if station == 3 else 100, random.uniform(0.1, 1.2)
            peak_gal = 10 ** (0.5 * magnitude - 1.6) / north * random.lognormal(0, 0.2)
            waves = quake(
                4 * event + station,
                rate_hz * int(10 + 25 * north),
                peak_gal,
                random.uniform(2, 8),
                1 / rate_hz,
            )
            files |= record(waves, station, event, magnitude, 111.195 * north, 10 + 37 * event % 50, rate_hz)
    return zipped(files)


@pytest.fixture(scope="module")
def library(service):
    grounds = inline("station,ground\nTST000,Sand\nTST001,砂\nTST002,rock")
    return service.run("wave-library", records=made_up_records(), ground_classes=grounds)


def test_the_library_pools_small_classes_and_names_what_it_leaves_out(library):
    assert list(library.summary()["classes"]) == ["all", "sand"]
    assert "'rock' is pooled with all the records: it has 7 records" in warnings(library)
    assert "for want of event data: 1 (nameless)" in warnings(library)
    scores = frame(library, "scores")
    assert scores["fitted_with"].value_counts().sort("fitted_with").rows() == [("all", 28), ("sand", 28)]
    assert stats.spearmanr(scores["pooled_z1"], scores["pga_gal"]).statistic > 0.9
    assert scores["type"].to_list() == [
        ("IV", "III", "II", "I")[2 * (z1 > 0) + (z2 < 0)] for z1, z2 in scores["z1", "z2"].rows()
    ]


def test_waves_can_be_picked_by_type(library, page, tmp_path):
    wanted = frame(library, "scores").filter(type="II")["wave"].to_list()
    assert zipfile.ZipFile(library.save_waves(tmp_path, "at2", "II")).namelist() == [
        f"wave{number}.AT2" for number in wanted
    ]
    open_report(page, library)
    page.check("input[value=II]")
    assert page.locator("#waves tbody tr:visible td:first-child").all_inner_texts() == list(map(str, wanted))


def test_scaling_keeps_the_zero_crossings_and_meets_the_peak(service, library, tmp_path):
    sites = inline("name,ground,lat,lon\nnear,sand,38,141.8\nfar,rock,38.5,141.8")
    job = predict(service, sites=sites, epicentre=[37.7, 141.8], library=library.results()["model"])
    scores, chosen, known = frame(job, "scores"), frame(job, "selection"), frame(library, "scores")
    assert scores["distance_km"].to_list() == pytest.approx([33.36, 88.96], abs=0.01)
    # The law that the records were made with. Their strongest component has that peak.
    assert scores["pga_gal"].to_numpy() == pytest.approx(10**1.4 / np.array([0.3, 0.8]), rel=0.35)
    assert "pooled" in scores["flags"][1]
    sand = known.filter(fitted_with="sand")
    assert (
        chosen["library_wave"][:3].to_list()
        == sand.sort((sand["z2"] - scores["z2"][0]).abs())["wave"][:3].to_list()
    )
    for row in chosen.rows(named=True):
        scaled, source = (
            np.loadtxt(each.save_waves(tmp_path, "opensees", number))
            for each, number in ((job, row["wave"]), (library, row["library_wave"]))
        )
        assert np.abs(scaled).max() == pytest.approx(scores.filter(site=row["site"])["pga_gal"][0], rel=1e-5)
        assert (np.sign(scaled) == np.sign(source)).all()
        assert scaled == pytest.approx(row["scale_factor"] * source, rel=1e-5)
        assert known.row(row["library_wave"])[1:3] == (row["record"], row["component"])


def test_every_format_reads_back_with_mixed_steps(service, library, tmp_path):
    job = predict(service, distance_km=40, count=20, library=library.results()["model"])
    chosen = frame(job, "selection")
    assert set(chosen["dt_s"]) == {0.005, 0.01}
    for kind in ("csv", "at2"):
        peaks = frame(
            service.run("record-analysis", records=job.save_waves(tmp_path, kind), periods_s=[0]), "measures"
        )["pga_gal"]
        assert peaks.to_list() == pytest.approx([chosen["pga_gal"][0]] * 20, rel=1e-4)
    with (
        xarray.open_dataset(job.save_waves(tmp_path, "netcdf", 7)) as one,
        xarray.open_dataset(job.save(tmp_path)["waves"]) as compact,
    ):
        own = compact.sel(wave=7)
        assert one.acceleration_gal[0].values == pytest.approx(
            (own.scale_factor * own.source_acceleration_gal[own.source_index]).dropna("sample").values
        )


def test_many_sites_share_the_stored_waves(service, library):
    sites = inline(csv("name,distance_km", enumerate(np.linspace(15, 120, 3000))))
    job = predict(service, sites=sites, library=library.results()["model"], most_scale=2)
    assert frame(job, "selection")["scale_factor"].is_between(0.5, 2).all()
    assert job.summary()["waves"] == 9000
    assert len(job.read("waves")) < 3e6


def test_out_of_range_and_extreme_scales_warn(service, library):
    job = predict(
        service, magnitude=8.5, depth_km=200, distance_km=400, count=20, library=library.results()["model"]
    )
    assert (
        frame(job, "scores")["flags"][0]
        == "outside_magnitudes;outside_distances;outside_depths;extreme_scale"
    )
    assert len(job.summary()["warnings"]) == 4


def test_one_earthquakes_disagreeing_headers_give_no_slope(service):
    files = {}
    for station in range(6):
        files |= record(
            quake(station, peak_gal=300 / (1 + station)),
            station,
            0,
            7.3 if station == 2 else 7.1,
            20 + 15 * station,
            55 if station == 2 else 60,
        )
    one = service.run("wave-library", records=zipped(files))
    assert frame(one, "coefficients")["magnitude", "depth"].rows() == [(0, 0), (0, 0)]
    assert "vary too little in magnitude, depth_km" in warnings(one)
    job = predict(
        service,
        sites=inline("name,soil,distance_km\na,soft,0"),
        depth_km=1,
        count=20,
        library=one.results()["model"],
    )
    assert {"outside_peaks", "fewer_waves"} <= set(frame(job, "scores")["flags"][0].split(";"))
    assert "were not used: soil" in warnings(job)


def test_a_peak_that_is_not_positive_is_an_error_for_that_site(service, page):
    linear = service.run("wave-library", records=made_up_records(), form="linear").results()["model"]
    job = predict(service, sites=inline("name,distance_km\n<b>near,20\nfar,900"), library=linear)
    scores = frame(job, "scores")
    assert scores["error"].is_null().to_list() == scores["pga_gal"].is_not_null().to_list() == [True, False]
    assert set(frame(job, "selection")["site"]) == {"<b>near"}
    assert "1 of 2 sites (far): the predicted peak is not positive" in warnings(job)
    open_report(page, job)
    assert page.locator("#scores td").first.inner_text() == "<b>near"
    none = predict(service, distance_km=900, library=linear)
    assert none.read("report")
    with pytest.raises(ServiceError, match="this job has none"):
        none.save_waves(".")


def test_bad_input_is_named(service, library):
    data = library.read("model")
    files = {name: zipfile.ZipFile(io.BytesIO(data)).read(name) for name in ["model.json"]}
    document = json.loads(files["model.json"])
    del document["model"]["fits"]["all"]
    for inputs, message in (
        (
            {"sites": inline("name,ground,distance_km\na,mud,10")},
            "line 2: the ground must be one of rock, gravel, sand, clay, not 'mud'",
        ),
        ({"sites": inline("name,ground,lat,lon\na,rock,35,139")}, "`epicentre` is needed"),
        ({"distance_km": 10}, "ground: the ground must be one of"),
        (
            {"distance_km": 10, "library": library.results()["scores"]},
            "not the `model` output of wave-library",
        ),
        ({"distance_km": 10, "library": zipped(files)}, "or it is damaged"),
        (
            {"distance_km": 10, "library": zipped({"model.json": json.dumps(document)})},
            "don't belong together",
        ),
    ):
        with pytest.raises(JobError, match=message):
            predict(service, **inputs)
    with pytest.raises(JobError, match=r"there are 0\. Left out: no magnitude or position: 1"):
        service.run("wave-library", records=inline(plain(*quake()).decode()), unit="gal")


@pytest.mark.slow
def test_the_default_form_predicts_the_real_records_better(service):
    paths = [
        path
        for name in ("knet", "archives", "jma")
        for path in sorted(real(f"records/{name}").rglob("*"))
        if path.is_file()
    ]
    summary = service.run("wave-library", records=paths).summary()
    errors = summary["classes"]["all"]["left_out_error"]
    assert (summary["form"], summary["waves"], summary["classes"]["all"]["earthquakes"]) == (
        "logarithmic",
        187,
        39,
    )
    assert [errors[form]["ln_pga"] for form in errors] == pytest.approx([1.65, 2.19], abs=0.01)
    assert [errors[form]["not_positive"] for form in errors] == pytest.approx([0, 0.333], abs=0.01)
