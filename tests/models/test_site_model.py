import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jishindo.models.nishikawa_miyajima import estimate, fit
from jishindo.motion.scale import CLASS_LABELS, class_index, reported_intensity


def one(intensity, pga_gal):
    result = estimate(np.array([intensity]), np.array([pga_gal], dtype=float))
    return result._make(column[0] for column in result)


@pytest.mark.parametrize(
    ("intensity", "pga_gal", "a0_gal", "ratio", "sv"),
    [
        (6.7, 899.1, 758.58, 0.8437, 637.37),
        (6.2, 1316.3, 426.58, 0.3241, 127.35),
        (5.6, 240.0, 213.80, 0.8908, 194.72),
    ],
)
def test_worked_values(intensity, pga_gal, a0_gal, ratio, sv):
    result = one(intensity, pga_gal)
    assert (result.a0_gal, result.sv12_cm_s) == pytest.approx((a0_gal, sv), abs=0.006)
    assert result.ratio == pytest.approx(ratio, abs=6e-5)
    assert (result.sv12_p16_cm_s, result.sv12_p84_cm_s) == pytest.approx(
        (sv / 1.41254, sv * 1.41254), rel=1e-4
    )
    assert not any(result[5:])


def test_a_saturated_meter_is_capped_and_not_demoted():
    saturated = one(6.7, 758.58 / 1.27)
    assert saturated.ratio_capped and saturated.ratio == pytest.approx(1.27, abs=1e-4)
    assert saturated.sv12_cm_s == pytest.approx(one(6.7, 758.58 / 1.2).sv12_cm_s, rel=1e-4)


@pytest.mark.parametrize(
    ("pga_gal", "flag"),
    [(np.nan, "pga_missing"), (0, "pga_implausible"), (-0.0, "pga_implausible"), (500, "pga_implausible")],
)
def test_without_a_usable_pga_the_typical_ratio_and_a_wider_band(pga_gal, flag):
    result = one(6.7, pga_gal)
    assert [name for name in result._fields[5:] if getattr(result, name)] == [flag]
    assert result.sv12_cm_s == pytest.approx(one(6.7, 758.58 / 0.385).sv12_cm_s, rel=1e-4)
    assert result.sv12_p84_cm_s / result.sv12_cm_s == pytest.approx(10**0.2)
    assert np.isnan(result.ratio)


def test_the_range_starts_at_class_5_lower():
    assert [one(value, 200).extrapolated for value in (4.4, 4.494, 4.495, 4.5)] == [True, True, False, False]


@given(st.floats(0.5, 7), st.floats(0.05, 1.15), st.floats(1.01, 3))
def test_at_one_intensity_more_pga_means_less_slow_motion(intensity, ratio, factor):
    pga_gal = 10 ** ((intensity - 0.94) / 2) / ratio
    assert one(intensity, pga_gal * factor).sv12_cm_s < one(intensity, pga_gal).sv12_cm_s


def test_official_rounding_and_classes():
    assert reported_intensity([4.46, 4.494, 4.495, 4.996, 6.1, 2.3]).tolist() == [
        4.4,
        4.4,
        4.5,
        5.0,
        6.1,
        2.3,
    ]
    values = [-1, 0.4, 0.5, 4.4, 4.5, 4.996, 5.5, 6.0, 6.4, 6.5]
    assert [CLASS_LABELS[index] for index in class_index(values)] == "0 0 1 4 5弱 5強 6弱 6強 6強 7".split()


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
