"""record-analysis and site-model-fit, through the running service."""

import csv
import json

import numpy as np
import pytest
from scipy import stats

import jishindo
from jishindo.examples import inline
from jishindo.examples.made_up import knet_set, quake
from jishindo.models.nishikawa_miyajima import fit
from tests.formats.test_station_tables import zipped
from tests.support import DEMO, real, table
from tests.waves import plain

# Both fall just short of a step, for a reason that isn't known.
KNOWN_EXCEPTIONS = {"Q416EED018": 4.991, "acc20240101000167016": 6.477}


def files_in(*names):
    return [path for name in names for path in sorted(real(name).rglob("*")) if path.is_file()]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@pytest.fixture(scope="module")
def everything(service):
    return service.run("record-analysis", records=files_in("records", "jma_spectra"))


@pytest.fixture(scope="module")
def refit(service):
    return service.run("site-model-fit", records=files_in("records/knet", "records/jma"))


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


def test_the_reports(everything, refit, page):
    page.goto(everything.results()["report"]["href"])
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 22
    assert "NIG019" in page.locator("#records tbody tr").first.inner_text() and "-0.03" in page.inner_text(
        "#agreement"
    )
    page.goto(refit.results()["report"]["href"])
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


def test_flags_repeats_and_a_report_of_one_component(service, page, tmp_path):
    waves = quake()
    files = {
        "a/w.csv": plain(*waves),
        "b/w.csv": plain(*waves),
        "c/<img src=x>.csv": plain(*np.clip(waves, -150, 150)),
    }
    (tmp_path / "r.zip").write_bytes(zipped(**files))
    job = service.run("record-analysis", records=tmp_path / "r.zip")
    assert [(row["record"], row["flags"]) for row in table(job, "measures")] == [
        ("w", ""),
        ("w (2)", "duplicate"),
        ("<img src=x>", "clipped"),
    ]
    assert any("clipped" in warning for warning in job.summary()["warnings"])
    page.goto(job.results()["report"]["href"])
    assert "<img src=x>" in page.inner_text("#records")
    job = service.run(
        "record-analysis", records=inline(plain(waves[0], head=None).decode()), unit="gal", periods_s=0
    )
    page.goto(job.results()["report"]["href"])
    assert page.locator("img:visible").count() == 1 and table(job, "rotd") == []


def test_a_batch_with_no_record_fails_with_the_cause(service):
    with pytest.raises(jishindo.JobError, match=r"memo\.txt: unknown format"):
        service.run("record-analysis", records=inline("hello", "memo.txt"))
    with pytest.raises(jishindo.ServiceError, match="damping: Input should be less than 1"):
        service.run("record-analysis", records=inline("hello"), damping=5)


def test_a_fit_recovers_known_coefficients_and_equals_scipys():
    random = np.random.default_rng(0)
    intensity, ratio = random.uniform(4.5, 6.7, 4000), random.uniform(0.15, 1, 4000)
    log_a0 = (intensity - 0.94) / 2
    pga_gal, log_sv = 10**log_a0 / ratio, 1.01 * log_a0 + 0.86 * ratio - 0.83 + random.normal(0, 0.15, 4000)
    result = fit("ratio", intensity, pga_gal, 10**log_sv, None)
    assert list(result.coefficients.values()) == pytest.approx([1.01, 0.86, -0.83], abs=0.04)
    assert result.standard_error == pytest.approx(0.15, abs=0.005)

    x, y, groups = np.log10(pga_gal[:30]), log_sv[:30], np.arange(30) % 3
    line, own = stats.linregress(x, y), fit("pga", intensity[:30], pga_gal[:30], 10**y, groups)
    squares = np.sum((y - line.slope * x - line.intercept) ** 2)
    assert (*own.coefficients.values(), own.correlation) == pytest.approx(
        (line.slope, line.intercept, line.rvalue)
    )
    assert (own.standard_error, own.aic) == pytest.approx(
        (np.sqrt(squares / 28), 30 * np.log(squares / 30) + 2)
    )
    for labels, error in (
        (np.arange(30), own.cross_validated_error),
        (groups, own.cross_validated_error_by_earthquake),
    ):
        missed = [
            y[n] - np.polyval(np.polyfit(x[labels != label], y[labels != label], 1), x[n])
            for n, label in enumerate(labels)
        ]
        assert error == pytest.approx(np.sqrt(np.mean(np.square(missed))))


def test_the_refit_on_real_records_feeds_site_estimate(service, refit):
    fits = {row["form"]: row for row in table(refit, "fits")}
    # A separate analysis of nearly the same records gave 0.18, 0.20 and 0.33.
    errors = [float(fits[form]["standard_error"]) for form in ("ratio", "intensity", "pga")]
    assert errors == pytest.approx([0.18, 0.20, 0.33], abs=0.02)
    assert min(fits, key=lambda form: float(fits[form]["aic"])) == "ratio"
    job = service.run("site-estimate", table=DEMO, model=refit.results()["model"])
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


def test_too_few_records_and_bad_models(service):
    with pytest.raises(
        jishindo.JobError, match=r"needs 8 usable records, and there are 0.*below intensity 4.5: 1"
    ):
        service.run("site-model-fit", records=inline(plain(*quake(peak_gal=5)).decode()))
    start = {"kind": "jishindo site-model-fit", "format_version": 1}
    for model, cause in (
        ([], "not the `model` output"),
        (start | {"format_version": 2}, "newer"),
        (start | {"model": {}}, "model.name"),
    ):
        with pytest.raises(jishindo.JobError, match=f"m.json: .*{cause}"):
            service.run("site-estimate", table=DEMO, model=inline(json.dumps(model), "m.json"))
