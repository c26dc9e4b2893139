"""record-analysis and site-model-fit."""

import base64
import csv
import json

import numpy as np
import pytest

import jishindo
from jishindo.examples import inline
from jishindo.examples.made_up import knet_set, quake
from jishindo.processes import record_batches
from tests.browsing import watched_page
from tests.formats.test_station_tables import zipped
from tests.record_samples import WAVES, seismological
from tests.support import DEMO, real, table
from tests.waves import plain

# Both fall just short of a step, for a reason that isn't known.
KNOWN_EXCEPTIONS = {"Q416EED018": 4.991, "acc20240101000167016": 6.477}


def files_in(*names):
    return [path for name in names for path in sorted(real(name).rglob("*")) if path.is_file()]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def run(process, **inputs):
    return jishindo.run(process, inputs)


def show_report(page, result, folder):
    page.goto(result.save(folder, ["report"])["report"].as_uri())


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


@pytest.fixture(scope="module")
def everything():
    files = [path for path in files_in("records", "jma_spectra") if path.parent.name != "more"]
    return run("record-analysis", records=files)


@pytest.fixture(scope="module")
def refit():
    return run("site-model-fit", records=files_in("records/knet", "records/jma"))


def test_every_real_file_is_used_or_rightly_refused(everything):
    causes = {row["file"]: row["reason"] for row in table(everything, "rejected")}
    expected = {
        "official_values.csv": "unknown format",
        "RSN1106_KOBE_KJM000.VT2": "velocity",
        "Hachinohe_NS.csv": "`unit`",
    }
    expected |= {path.name: "spectrum" for path in files_in("jma_spectra")}
    assert causes.keys() == expected.keys() and all(expected[name] in causes[name] for name in causes)
    measures = table(everything, "measures")
    assert len(measures) == 144 and everything.summary()["parts"] > 2
    assert {row["record"]: row["flags"] for row in measures if row["flags"]} == dict.fromkeys(
        ("KNG2012102132308", "NIS090"), "missing_components"
    )
    lone = next(row for row in measures if row["record"] == "KNG2012102132308")
    assert (
        float(lone["pga_gal"]) > 0
        and lone["intensity"] == lone["sv12_cm_s"] == lone["sv12_estimated_cm_s"] == ""
    )


@pytest.mark.slow
def test_further_real_records_agree_with_a_separate_analysis():
    expected = list(csv.DictReader(real("records/more/index.csv").read_text(encoding="utf-8").splitlines()))
    found = []
    for path in sorted(real("records/more").glob("*.zip")):
        given = {"dt_s": 0.01, "unit": "gal"} if path.stem == "jma_bare" else {}
        found += [
            (path.name, each) for each in jishindo.read_records(path, **given) if each.sensor == "surface"
        ]
    assert len(found) == len(expected) == 132
    peaks = [
        (
            name,
            np.linalg.norm(
                each.acceleration_gal - each.acceleration_gal.mean(axis=1, keepdims=True), axis=0
            ).max(),
        )
        for name, each in found
    ]
    stated = sorted((row["archive"], float(row["pga_gal"])) for row in expected)
    assert [peak for _, peak in sorted(peaks)] == pytest.approx(
        [peak for _, peak in stated], abs=0.01, rel=1e-4
    )


def test_threads_give_the_same_rows_as_one_part(monkeypatch):
    files = seismological("MSEED") | seismological("SAC", WAVES / 2, ("BNN", "BNE", "BNZ"))
    files |= {f"{n}.csv": plain(*n * WAVES) for n in range(2, 8)} | knet_set(quake(1, 400))
    records = [
        {"name": name, "value": base64.b64encode(data).decode(), "encoding": "base64"}
        for name, data in files.items()
    ]
    one = run("record-analysis", records=records, unit="m/s2", periods_s=[0.1, 1])
    monkeypatch.setattr(record_batches, "_PART_BYTES", 1)
    many = run("record-analysis", records=records, unit="m/s2", periods_s=[0.1, 1])
    assert (one.summary()["parts"], many.summary()["parts"]) == (1, 9)
    assert all(
        one.read(name) == many.read(name) for name in ("measures", "spectra", "rotd", "fourier", "rejected")
    )


def test_jmas_published_intensities(everything):
    own = {row["record"]: row for row in table(everything, "measures") if row["sensor"] == "surface"}
    published = list(csv.DictReader(real("records/official_values.csv").read_text().splitlines()))
    assert len(published) == 29
    for row in published:
        measures = own[row["record"]]
        if row["record"] in KNOWN_EXCEPTIONS:
            assert float(measures["intensity_raw"]) == pytest.approx(
                KNOWN_EXCEPTIONS[row["record"]], abs=5e-4
            )
        else:
            assert float(measures["intensity"]) == float(row["intensity"])
        if row["pga_gal"]:
            assert float(measures["pga_gal"]) == pytest.approx(float(row["pga_gal"]), abs=0.2)


def test_equation_19_on_real_records(everything):
    names = {path.stem for path in files_in("records/knet", "records/jma")}
    rows = [
        row for row in table(everything, "measures") if row["record"] in names and row["sensor"] == "surface"
    ]
    rows = [row for row in rows if float(row["intensity_raw"] or 0) >= 4.5]
    observed, estimated = (np.log10(column(rows, name)) for name in ("sv12_cm_s", "sv12_estimated_cm_s"))
    figures = (
        np.mean(observed - estimated),
        np.std(observed - estimated, ddof=1),
        np.corrcoef(observed, estimated)[0, 1],
    )
    assert len(rows) == 51 and figures == pytest.approx((-0.03, 0.17, 0.88), abs=0.005)


def test_each_rows_spectra_are_its_own_in_every_part(everything):
    measures = {(row["record"], row["sensor"]): row for row in table(everything, "measures")}
    curves = {}
    for row in table(everything, "spectra"):
        if 1 <= float(row["period_s"]) <= 2:
            curves.setdefault((row["record"], row["sensor"]), {}).setdefault(row["component"], []).append(
                float(row["sv_cm_s"])
            )
    assert curves.keys() == measures.keys()
    for key, curve in curves.items():
        if len(curve) == 3:
            mean = np.trapezoid(np.hypot(curve["ns"], curve["ew"]), dx=0.05)
            assert mean == pytest.approx(float(measures[key]["sv12_cm_s"]), rel=1e-5)


@pytest.mark.slow
def test_the_report_of_every_real_record(everything, page, tmp_path):
    show_report(page, everything, tmp_path)
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 22
    assert "NIG019" in page.locator("#records tbody tr").first.inner_text() and "-0.03" in page.inner_text(
        "#agreement"
    )


def test_the_report_of_a_refit(refit, page, tmp_path):
    show_report(page, refit, tmp_path)
    assert page.locator("#fits tbody tr").count() == 4 and "論文の値ではありません" in page.inner_text("main")


@pytest.mark.parametrize("mode", ["linear", "band-limited"])
def test_the_service_gives_what_the_functions_give(service, http, mode):
    waves = quake()
    form = {"periods_s": "1,0,0.06", "damping": "0.02,0.2", "interpolation": mode}
    answer = http.post(
        "/processes/record-analysis/execution", data=form, files={"records": ("=w.csv", plain(*waves))}
    )
    job = service.client.job(answer.json()["jobID"]).wait()
    rows = table(job, "spectra")
    assert (
        ",".join(rows[0]) == "record,component,damping,period_s,sd_cm,sv_cm_s,sa_gal,sensor"
        and rows[0]["record"] == "'=w"
    )
    for damping in (0.02, 0.2):
        expected = jishindo.response_spectra(waves, 0.01, [1, 0, 0.06], damping, mode)
        own = [row for row in rows if float(row["damping"]) == damping]
        for name in ("sd_cm", "sv_cm_s", "sa_gal"):
            assert column(own, name) == pytest.approx(getattr(expected, name).ravel(), rel=2e-6)
    (measures,) = table(job, "measures")
    assert float(measures["intensity_raw"]) == pytest.approx(
        jishindo.jma_intensity(waves, 0.01).raw, abs=1e-5
    )
    assert column(table(job, "components"), "pga_gal") == pytest.approx(np.abs(waves).max(axis=1), rel=1e-6)
    rotd = table(job, "rotd")
    assert len(rotd) == 4 and (column(rotd, "rotd100_sd_cm") > column(rotd, "rotd50_sd_cm")).all()
    assert [bool(row["combined_gal_s"]) for row in table(job, "fourier")] == [True, False, True]


def test_flags_repeats_and_a_report_of_one_component(page, tmp_path):
    waves = quake()
    files = {
        "a/w.csv": plain(*waves),
        "b/w.csv": plain(*waves),
        "c/<img src=x>.csv": plain(*np.clip(waves, -150, 150)),
    }
    (tmp_path / "r.zip").write_bytes(zipped(**files))
    job = run("record-analysis", records=tmp_path / "r.zip")
    assert [(row["record"], row["flags"]) for row in table(job, "measures")] == [
        ("w", ""),
        ("w (2)", "duplicate"),
        ("<img src=x>", "clipped"),
    ]
    assert any("clipped" in warning for warning in job.summary()["warnings"])
    show_report(page, job, tmp_path)
    assert "<img src=x>" in page.inner_text("#records")
    job = run("record-analysis", records=inline(plain(waves[0], head=None).decode()), unit="gal", periods_s=0)
    show_report(page, job, tmp_path)
    assert page.locator("img:visible").count() == 1 and table(job, "rotd") == []


def test_a_batch_with_no_record_fails_with_the_cause(service):
    with pytest.raises(jishindo.JobError, match=r"memo\.txt: unknown format"):
        service.run("record-analysis", records=inline("hello", "memo.txt"))
    with pytest.raises(jishindo.ServiceError, match="damping: Input should be less than 1"):
        service.run("record-analysis", records=inline("hello"), damping=5)


def test_the_refit_on_real_records_feeds_site_estimate(refit):
    fits = {row["form"]: row for row in table(refit, "fits")}
    # A separate analysis of nearly the same records gave 0.18, 0.20 and 0.33.
    errors = [float(fits[form]["standard_error"]) for form in ("ratio", "intensity", "pga")]
    assert errors == pytest.approx([0.18, 0.20, 0.33], abs=0.02)
    assert min(fits, key=lambda form: float(fits[form]["aic"])) == "ratio"
    job = run("site-estimate", table=DEMO, model=refit.results()["model"])
    first = table(job, "sites")[0]
    c1, c2, c3 = (float(fits["ratio"][name]) for name in ("log_a0", "ratio", "constant"))
    assert float(first["sv12_cm_s"]) == pytest.approx(
        758.5776**c1 * 10 ** (c2 * 758.5776 / 899.1 + c3), rel=1e-5
    )
    assert "extrapolated" in first["flags"] and "not the paper's" in job.summary()["warnings"][0]
    assert job.summary()["model"]["published"] is False and job.read("report")


@pytest.mark.parametrize("form", ["log-ratio", "intensity"])
def test_the_other_forms_predict_in_site_estimate_as_they_were_fitted(service, tmp_path, form):
    files = {}
    for n in range(10):
        files |= knet_set(quake(n, 1000, 300 + 70 * n, 0.5 + n % 4), f"S{n}", station=f"S{n}")
    (tmp_path / "r.zip").write_bytes(zipped(**files))
    fitted = service.run("site-model-fit", records=tmp_path / "r.zip", form=form)
    assert any("Too few earthquakes" in warning for warning in fitted.summary()["warnings"])
    rows = table(fitted, "records")
    text = "name,intensity,pga_gal\n" + "".join(
        f"{row['record']},{row['intensity']},{row['pga_gal']}\n" for row in rows
    )
    sites = table(service.run("site-estimate", table=inline(text), model=fitted.results()["model"]), "sites")
    expected = column(rows, f"sv12_{form.replace('-', '_')}_cm_s")
    assert column(sorted(sites, key=lambda site: site["name"]), "sv12_cm_s") == pytest.approx(
        expected, rel=1e-5
    )


def test_too_few_records_and_bad_models():
    with pytest.raises(
        jishindo.JobError, match=r"needs 8 usable records, and there are 0.*below intensity 4.5: 1"
    ):
        run("site-model-fit", records=inline(plain(*quake(peak_gal=5)).decode()))
    start = {"kind": "jishindo site-model-fit", "format_version": 1}
    for model, cause in (
        ([], "not the `model` output"),
        (start | {"format_version": 2}, "newer"),
        (start | {"model": {}}, "model.name"),
    ):
        with pytest.raises(jishindo.JobError, match=f"m.json: .*{cause}"):
            run("site-estimate", table=DEMO, model=inline(json.dumps(model), "m.json"))
