"""wave-simulation and wave-model-fit, through the running service."""

import io
import json
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
import xarray
from scipy import integrate

import jishindo
from jishindo.examples import inline
from jishindo.examples.made_up import knet, knet_set, quake
from jishindo.jobs.files import FileStore
from jishindo.models import kanno_2006
from jishindo.models.design_spectra import design_sa_gal
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion.intensity import filter_gain
from jishindo_api.http import create_app
from tests.formats.test_station_tables import zipped
from tests.models.test_wave_models import drawn
from tests.processes.test_record_analysis import column, files_in
from tests.support import cli, real, table
from tests.waves import plain

PARAMETERS = inline("frequency_hz,alpha_m,t_p_s,t_s_s\n8,5,1.5,0.5\n0.5,10,3,2\n2,25,2,1\n", "p.csv")
SCENARIO = {"magnitude": 7, "distance_km": 30}
JUDGED_S = np.geomspace(0.1, 5, 67)


def open_report(page, job):
    # Made first, since a busy machine can take longer over it than the browser waits.
    job.read("report")
    page.goto(job.results()["report"]["href"])


def dataset(job):
    return xarray.load_dataset(io.BytesIO(job.read("waves")), engine="h5netcdf")


def waves_of(job):
    return dataset(job)["acceleration_gal"].values.astype(float)


@pytest.fixture(scope="module")
def ensemble(service):
    return service.run("wave-simulation", parameters=PARAMETERS, count=3000, seed=7, duration_s=20.48)


def test_the_variance_is_the_integral_of_g(ensemble):
    data = dataset(ensemble)
    assert data["acceleration_gal"].dims == ("wave", "time") and data["time"].values[
        [0, -1]
    ] == pytest.approx([0, 20.47])
    frequency_hz, time_s = np.linspace(0.5, 8, 2000), data["time"].values
    alpha, t_p, t_s = (
        np.interp(frequency_hz, [0.5, 2, 8], row)[:, None] for row in ([10, 25, 5], [3, 2, 1.5], [2, 1, 0.5])
    )
    s = np.maximum(time_s - t_s, 0) / t_p
    expected = np.trapezoid((alpha * s * np.exp(1 - s)) ** 2, 2 * np.pi * frequency_hz, axis=0)
    variance = np.mean(waves_of(ensemble) ** 2, axis=0)
    assert variance[100:1300].reshape(12, -1).mean(axis=1) == pytest.approx(
        expected[100:1300].reshape(12, -1).mean(axis=1), rel=0.03
    )


def test_the_tables_describe_the_stored_waves(ensemble):
    waves, measures, spectra = waves_of(ensemble), table(ensemble, "measures"), table(ensemble, "spectra")
    velocity = integrate.cumulative_trapezoid(waves, dx=0.01, initial=0)
    displacement = integrate.cumulative_trapezoid(velocity, dx=0.01, initial=0)
    for name, values in (("pga_gal", waves), ("pgv_cm_s", velocity), ("pgd_cm", displacement)):
        assert column(measures, name) == pytest.approx(np.abs(values).max(axis=1), rel=1e-5)
    assert np.abs(velocity[:, -1]).max() < 1e-3 and np.abs(displacement[:, -1]).max() < 1e-3
    sa_gal = jishindo.response_spectra(waves, 0.01, column(spectra, "period_s")[[10, 50]]).sa_gal
    for percent in (5, 50, 84):
        assert column(spectra, f"sa_p{percent:02}_gal")[[10, 50]] == pytest.approx(
            np.percentile(sa_gal, percent, axis=0), rel=1e-5
        )


def test_a_seed_gives_the_same_waves_whatever_the_count_or_the_split(service, ensemble):
    same = {"parameters": PARAMETERS, "duration_s": 20.48}
    assert ensemble.summary()["parts"] > 2
    for count, periods_s in ((1, [1]), (300, np.geomspace(0.1, 5, 1500))):
        job = service.run("wave-simulation", **same, seed=7, count=count, periods_s=periods_s)
        assert np.array_equal(waves_of(job), waves_of(ensemble)[:count])
    # That one was split inside a block.
    assert job.summary()["parts"] > 3
    unseeded = service.run("wave-simulation", **same, count=1)
    assert not np.array_equal(waves_of(unseeded), waves_of(ensemble)[:1])
    assert np.array_equal(
        waves_of(service.run("wave-simulation", **same, count=1, seed=unseeded.summary()["seed"])),
        waves_of(unseeded),
    )


@pytest.mark.parametrize("selection", ["2999", "3,10-11"])
@pytest.mark.parametrize(("kind", "unit"), [("csv", None), ("csv", "m/s2"), ("at2", None), ("opensees", "g")])
def test_downloads_read_back(service, ensemble, tmp_path, kind, unit, selection):
    path = ensemble.save_waves(tmp_path, kind, selection, unit)
    analysed = table(service.run("record-analysis", records=path, periods_s=1), "measures")
    own = [table(ensemble, "measures")[number] for number in ([2999] if selection == "2999" else [3, 10, 11])]
    for name in ("pga_gal", "duration_5_95_s"):
        assert column(analysed, name) == pytest.approx(column(own, name), rel=1e-5)
    assert {row["samples"] for row in analysed} == {"2048"}


def test_a_selection_by_href_and_by_the_command_line(service, ensemble, http, tmp_path):
    href = ensemble.results()["waves"]["href"]
    assert (
        len(
            table(
                service.run("record-analysis", records={"href": f"{href}?format=at2&waves=0-4"}), "measures"
            )
        )
        == 5
    )
    for query, words in (
        ("waves=3000", "within 0-2999"),
        ("waves=5-2", "range"),
        ("format=pdf", "format"),
        ("format=at2", "up to 2,000"),
    ):
        assert words in http.get(f"{href}?{query}").json()["detail"]
    arguments = (
        "run",
        "wave-simulation",
        "magnitude=6.5",
        "distance_km=20",
        "count=2",
        "--export=opensees",
        "--waves=1",
    )
    assert cli(*arguments, "--only=measures", "--out", tmp_path, JISHINDO_SERVER=service.url).returncode == 0
    assert np.loadtxt(tmp_path / "wave1_dt0.01_gal.txt").ndim == 1


@pytest.mark.parametrize(
    ("magnitude", "distance_km", "depth_km", "vs30_m_s"),
    [(7, 30, 10, 300), (5.5, 10, 15, 700), (7.5, 150, 60, 180)],
)
def test_a_scenarios_median_is_kannos_for_one_component(service, magnitude, distance_km, depth_km, vs30_m_s):
    periods_s = kanno_2006.periods_s()[5:]
    inputs = {"magnitude": magnitude, "distance_km": distance_km, "depth_km": depth_km, "vs30_m_s": vs30_m_s}
    job = service.run("wave-simulation", **inputs, count=256, seed=1, periods_s=periods_s)
    vector_gal = kanno_2006.median_sa_gal(magnitude, np.hypot(distance_km, depth_km), depth_km, vs30_m_s)[5:]
    spectra = table(job, "spectra")
    # Kanno's curve has a kink at 4.5 s that is narrower than a wave of this length can follow.
    misses = np.abs(column(spectra, "sa_p50_gal") / column(spectra, "kanno_sa_gal") - 1)
    assert (misses < np.where(periods_s <= 4, 0.1, 0.15)).all()
    assert vector_gal / column(spectra, "kanno_sa_gal") == pytest.approx(1.27, abs=0.1)
    assert job.summary()["warnings"] == [] and "not the paper's" in str(job.summary()["model"])


def test_outside_the_models_range_it_warns(service):
    warnings = service.run("wave-simulation", magnitude=8.5, distance_km=400, count=1).summary()["warnings"]
    assert [warning.split()[0] for warning in warnings[:2]] == ["magnitude", "distance_km"]


def test_what_cannot_be_delivered_is_said(service):
    soft = service.run("wave-simulation", magnitude=7.5, distance_km=200, vs30_m_s=120, count=1).summary()
    assert "times Kanno's at 0.1" in soft["warnings"][0]
    brief = service.run(
        "wave-simulation",
        parameters=inline("frequency_hz,alpha_m,t_p_s,t_s_s\n0.1,10,0.5,0\n1,10,0.5,0"),
        count=50,
        seed=1,
    )
    assert "baseline correction leaves" in brief.summary()["warnings"][0]


def test_a_record_in_three_files_and_a_jobs_spectra_as_the_target(service):
    files = [inline(data.decode(), name) for name, data in knet_set(quake()).items()]
    job = service.run("wave-simulation", record=files, component="ud", count=1)
    assert job.summary()["record"]["name"] == "TST0012102132308 ud" and job.read("report")
    matched = service.run(
        "wave-simulation", method="kanai-tajimi", target="bridge-1-I", duration_s=20, count=1
    )
    assert table(matched, "parameters")[0]["equation_15"] == ""
    again = service.run(
        "wave-simulation", target=matched.results()["spectra"], magnitude=7.5, count=1, seed=1
    )
    assert again.summary()["fit"]["waves_that_miss"] == 0 and again.summary()["inputs"]["vs30_m_s"] is None


@pytest.mark.slow
def test_the_built_in_model_is_what_the_command_fits(service, page):
    built_in = json.loads(
        files("jishindo.processes.wave_simulation").joinpath("built_in_model.json").read_bytes()
    )
    records = files_in("records/knet", "records/jma", "records/archives")
    job = service.run("wave-model-fit", records=records, **built_in["provenance"]["settings"])
    fitted = json.loads(job.read("model"))
    assert fitted["provenance"]["earthquakes"] == built_in["provenance"]["earthquakes"]
    for name, values in built_in["model"]["classes"]["all"]["columns"].items():
        assert fitted["model"]["classes"]["all"]["columns"][name] == pytest.approx(values, rel=1e-3, abs=1e-4)
    open_report(page, job)
    assert page.locator("img:visible").count() == 1


@pytest.mark.slow
def test_known_regressions_come_back_by_ground_class(service, tmp_path):
    random, made, classes = np.random.default_rng(0), {}, "station,ground\nLONE,rock\n"
    frequency_hz = np.array([0.1, 12])
    for number in range(100):
        magnitude, distance_km, soft = 5 + number % 10 / 4, random.uniform(10, 200), number >= 50
        x = np.log10(distance_km + 30)
        alpha_m, t_p_s = 10 ** (0.5 + 0.3 * soft + 0.5 * magnitude - 1.5 * x), -8 + 1.5 * magnitude + 2 * x
        truth = Parameters(
            frequency_hz, np.full(2, alpha_m), np.full(2, t_p_s), 5 + 0.02 * distance_km * np.array([1, 0])
        )
        header = {
            "Mag.": magnitude,
            "Lat.": 37,
            "Long.": 140,
            "Station Lat.": round(37 + distance_km / 111.195, 4),
            "Station Long.": 140,
        }
        for wave, name in zip(drawn(truth, 2, 3500, number, 0.02), ("N-S", "E-W"), strict=True):
            made[f"S{number}.{name}"] = knet(
                wave, name, f"S{number}", 50, f"{2000 + number % 10}/01/01 00:00:30", **header
            )
        classes += f"S{number},{'soft' if soft else 'stiff'}\n"
    (tmp_path / "r.zip").write_bytes(zipped(**made))
    job = service.run(
        "wave-model-fit", records=tmp_path / "r.zip", ground_classes=inline(classes), level="energy"
    )
    assert (
        list(job.summary()["classes"]) == ["all", "soft", "stiff"]
        and "'rock'" in job.summary()["warnings"][0]
    )
    for ground in ("soft", "stiff"):
        rows = [
            row
            for row in table(job, "coefficients")
            if row["ground"] == ground and 2 < float(row["frequency_hz"]) < 9
        ]
        for name, truth, tolerance in (("b1", 0.5, 0.03), ("b2", 1.5, 0.1), ("p1", 1.5, 0.3), ("p2", 2, 0.7)):
            assert column(rows, name).mean() == pytest.approx(truth, abs=tolerance)
        slope = np.polyfit(column(rows, "frequency_hz"), column(rows, "s1"), 1)[0]
        assert slope == pytest.approx(-0.02 / 11.9, rel=0.5)
        assert column(rows, "left_out_log_alpha").max() < 0.2
    used = service.run(
        "wave-simulation", magnitude=6, distance_km=70, model=job.results()["model"], ground="soft", count=1
    )
    middle = [row for row in table(used, "parameters") if 2 < float(row["frequency_hz"]) < 9]
    assert column(middle, "alpha_m").mean() == pytest.approx(10**0.8, rel=0.12)


@pytest.mark.slow
def test_like_a_record_with_the_inelastic_check(service, page):
    record, shared = (
        real("records/jma/Q4149CF2.csv"),
        {"periods_s": [0.2, 0.5, 1], "ductility": [2, 4], "hardening": 0.05},
    )
    job = service.run(
        "wave-simulation",
        record=record,
        component="ns",
        level="energy",
        highest_hz=20,
        count=16,
        seed=1,
        **shared,
    )
    assert job.summary()["record"]["energy_ratio"] == pytest.approx(1, abs=0.08)
    rows = table(job, "inelastic")
    analysed = [
        row
        for row in table(service.run("record-analysis", records=record, **shared), "inelastic")
        if row["component"] == "ns"
    ]
    for name in ("yield_displacement_cm", "hysteretic_energy_cm2_s2"):
        assert column(rows, f"recorded_{name}") == pytest.approx(column(analysed, name), rel=1e-5)
    ratios = np.log(column(rows, "yield_displacement_cm") / column(analysed, "yield_displacement_cm"))
    assert (
        column(rows, "yield_displacement_ln_ratio") == pytest.approx(ratios, abs=1e-5)
        and np.abs(ratios).max() < 0.5
    )
    open_report(page, job)
    assert page.locator("img:visible").count() == 4
    again = service.run("wave-simulation", parameters=job.results()["parameters"], count=1, seed=1)
    assert waves_of(again)[0] == pytest.approx(waves_of(job)[0], abs=0.5)


@pytest.mark.slow
def test_nishikawa_and_miyajimas_findings(service, page):
    sweep = {
        "ground_frequency_hz": [0.2, 0.625, 2, 5],
        "ground_damping": [50, 0.5, 0.05],
        "rise_time_s": [1, 5],
    }
    job = service.run("wave-simulation", method="kanai-tajimi", **sweep, count=30, seed=1, periods_s=[1])
    cases = table(job, "parameters")
    ratio, factors = column(cases, "peak_ratio").reshape(4, 3, 2), column(cases, "peak_factor_ratio")
    assert len(table(job, "measures")) == 720 and len(table(job, "spectra")) == 24
    assert ((factors > 0.9) & (factors < 1.02)).all()
    assert ratio.ravel() == pytest.approx(column(cases, "equation_15"), rel=0.15)
    assert ratio[..., 0] == pytest.approx(ratio[..., 1], rel=0.12)
    from_filter = np.abs(
        ratio.mean(axis=2) - filter_gain(np.array(sweep["ground_frequency_hz"]))[:, None]
    ).mean(axis=0)
    assert from_filter[0] > from_filter[1] > from_filter[2]
    fewer = service.run("wave-simulation", method="kanai-tajimi", **sweep, count=1, seed=1, periods_s=[1])
    assert np.array_equal(waves_of(fewer), waves_of(job)[:24])
    open_report(page, job)
    assert page.locator("img:visible").count() == 3


def assert_matches(job, target_gal):
    ratios = jishindo.response_spectra(waves_of(job), 0.01, JUDGED_S).sa_gal / target_gal
    assert np.mean(np.abs(ratios - 1) <= 0.1, axis=1).min() >= 0.9
    assert np.abs(ratios.mean(axis=0) - 1).max() <= 0.03
    measures = table(job, "measures")
    assert column(measures, "mean_ratio") == pytest.approx(ratios.mean(axis=1), abs=0.005)
    assert (
        np.abs(column(measures, "end_displacement_cm")).max() < 0.01
        and job.summary()["fit"]["waves_that_miss"] == 0
    )


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("building-very-rare", {}),
        ("bridge-1-II", {"parameters": PARAMETERS}),
        ("bridge-2I-I", {"method": "kanai-tajimi", "duration_s": 40}),
        ("bridge-2II-III", SCENARIO),
    ],
)
def test_matching_a_design_spectrum(service, name, source):
    job = service.run("wave-simulation", target=name, zone_factor=0.8, seed=2, **source)
    assert_matches(job, 0.8 * design_sa_gal(name, JUDGED_S))


def test_matching_one_spectrum_of_a_hazard_table(service, page):
    periods_s, sa_gal = [0.05, 0.1, 0.2, 0.5, 1, 2, 5], np.array([450, 700, 900, 700, 420, 170, 50])
    rows = [
        f"{site},{t},{years},{sa * years / 475}"
        for site in "AB"
        for years in (75, 475)
        for t, sa in zip([0, *periods_s], [350, *sa_gal], strict=True)
    ]
    target = inline("\n".join(["site,period_s,return_period_yr,sa_gal", *rows]))
    with pytest.raises(jishindo.ServiceError, match="`target_return_period_yr`: 75, 475"):
        service.run("wave-simulation", target=target, target_site="B")
    job = service.run("wave-simulation", target=target, target_site="B", target_return_period_yr=475, seed=3)
    assert_matches(job, np.exp(np.interp(np.log(JUDGED_S), np.log(periods_s), np.log(sa_gal))))
    open_report(page, job)
    assert "10%以内" in page.inner_text("#fit")


def test_a_target_that_no_wave_can_meet_is_reported(service):
    jagged = "period_s,Sa (m/s2)\n" + "".join(
        f"{period},{1 + 9 * (n % 2)}\n" for n, period in enumerate(JUDGED_S)
    )
    summary = service.run("wave-simulation", target=inline(jagged), count=1, seed=1).summary()
    assert summary["fit"]["waves_that_miss"] == 1 and "under 90 %" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({}, "give `magnitude` with `distance_km`"),
        ({"magnitude": 7}, "give `magnitude` with `distance_km`"),
        (SCENARIO | {"parameters": PARAMETERS}, "magnitude can't be used with `parameters`"),
        (SCENARIO | {"ground_damping": 0.5}, "ground_damping can't be used with a scenario"),
        (SCENARIO | {"zone_factor": 0.9}, "need a `target`"),
        ({"target": "bridge-1-I", "vs30_m_s": 150}, "no effect"),
        (SCENARIO | {"hardening": 0.1}, "no effect"),
        (SCENARIO | {"ground": 1}, "no class '1'"),
        ({"method": "kanai-tajimi", "lowest_hz": 2.499, "highest_hz": 2.501}, "apart"),
        (SCENARIO | {"ground": "clay"}, "no class 'clay'"),
        (SCENARIO | {"target": "eurocode"}, "one of building-very-rare"),
        (SCENARIO | {"dt_s": 0.05}, "above the Nyquist frequency of 10 Hz"),
        ({"parameters": PARAMETERS, "dt_s": 0.1}, "reaches 8 Hz, above the Nyquist"),
        ({"method": "kanai-tajimi", "ground_frequency_hz": [1, 60]}, "Nyquist"),
        (SCENARIO | {"duration_s": 8}, "cuts off the strong motion"),
        ({"parameters": PARAMETERS, "duration_s": 4}, "cuts off the strong motion"),
        ({"record": inline(plain(*quake()).decode()), "duration_s": 3}, "cuts off the strong motion"),
        ({"method": "kanai-tajimi", "rise_time_s": 5, "duration_s": 15}, "cuts off the strong motion"),
        (SCENARIO | {"count": 200_000, "duration_s": 200}, "samples in all, over the limit"),
        (SCENARIO | {"count": 10**7}, "count"),
        (
            {"parameters": inline("frequency_hz,alpha_m,t_p_s,t_s_s\n1,1,1,0\n2,1,-1,0", "p.csv")},
            "p.csv: line 3: t_p_s",
        ),
        ({"parameters": inline("a,b\n1,2", "p.csv")}, "p.csv: it needs a header"),
        ({"target": inline("period_s,damping,sa_gal\n0.1,0.02,775\n1,0.02,640")}, "a damping of 2 %"),
        (
            {"parameters": inline("frequency_hz,alpha_m,t_p_s,t_s_s\n1,1,9e5,0\n9e5,1,9e5,0")},
            "above the Nyquist",
        ),
        ({"target": inline("period_s,sa\n0.1,5\n1,5")}, "states no unit"),
        ({"record": inline("0\n1\n" * 50, "r.txt"), "unit": "gal"}, "`record_dt_s`"),
    ],
)
def test_bad_input_is_refused_at_submission(service, inputs, words):
    with pytest.raises(jishindo.ServiceError, match=words) as refusal:
        service.client.submit("wave-simulation", inputs)
    assert refusal.value.problem["status"] == 400


def test_a_job_too_large_for_the_disk_is_refused(service, monkeypatch):
    monkeypatch.setenv("JISHINDO_DATA_DIR", str(service.data_dir))
    monkeypatch.setenv("JISHINDO_REDIS_URL", (service.data_dir / "redis/url").read_text())
    monkeypatch.setattr(FileStore, "free_bytes", lambda _: 10**9)
    answer = (
        create_app()
        .test_client()
        .post("/processes/wave-simulation/execution", json={"inputs": SCENARIO | {"count": 100_000}})
    )
    assert answer.status_code == 507 and "1.00 GB is free" in answer.json["detail"]


def test_a_table_of_pseudo_velocity_is_the_same_target():
    rows = "".join(
        f"{t},{sa * t / 2 / np.pi:.2f}\n"
        for t in (0.05, 0.1, 0.16, 0.64, 5)
        for sa in design_sa_gal("building-very-rare", np.array([t]))
    )
    job = jishindo.run(
        "wave-simulation",
        {"target": inline(f"周期(s),pSv(cm/s),memo\n{rows}"), "count": 1, "periods_s": [0.1, 0.5, 2]},
    )
    assert job.table("spectra")["target_sa_gal"].to_list() == pytest.approx([620, 800, 256], rel=0.005)
    assert job.summary()["warnings"][0] == "Columns of `target` that were not used: memo."


def test_a_small_job_loads_no_dask(tmp_path):
    code = (
        "import sys, jishindo\n"
        "jishindo.run('wave-simulation', {'method': 'kanai-tajimi', 'count': 2}).save_waves('.', 'netcdf')\n"
        "assert not {'dask', 'scipy.signal', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
