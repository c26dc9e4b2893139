import io

import numpy as np
import polars as pl
import pytest
from scipy import stats

from jishindo.formats.reports import UNREPORTED
from jishindo.models import cabinet_office, exposure, shaking
from jishindo.models.geodesy import cartesian_km, distance_km
from jishindo.models.nishikawa_miyajima import estimate
from jishindo.models.shaking import field as field_model
from jishindo.models.shaking import ground, inference, kriging, terms
from jishindo.models.shaking.evidence import Evidence
from jishindo.motion.scale import class_index
from jishindo.processes.station_terms_fit.matching import built_in
from tests import shaking_cases as cases
from tests.support import real

SOURCE = shaking.Hypocentre(35.0, 135.0, 10.0)


def decay(lat, lon, source_lon=135.0):
    reach = np.hypot(distance_km(lat, lon, 35.0 + 0 * source_lon, source_lon), 12) / 100
    return 3.4 - 2.3 * np.log10(reach) - 0.27 * (reach - 1)


def network(count=300, seed=0, scatter=0.25):
    random = np.random.default_rng(seed)
    lat, lon = random.uniform(34, 36, count), random.uniform(134, 136, count)
    return lat, lon, np.round(decay(lat, lon) + random.normal(0, scatter, count), 1)


def classes_of(intensity):
    return shaking.class_bounds(class_index(intensity))


def silenced(lat, lon, intensity, silent, **more):
    return shaking.Stations(
        lat, lon, np.where(silent, -np.inf, intensity), np.where(silent, np.inf, intensity), **more
    )


@pytest.fixture(scope="module")
def field():
    lat, lon, intensity = network()
    return shaking.fit(shaking.Stations(lat, lon, intensity, intensity), SOURCE)[0]


@pytest.mark.parametrize(
    ("low", "high"), [(-1, 0.5), (2, np.inf), (-np.inf, -9), (12, 12.5), (-np.inf, np.inf)]
)
def test_the_truncated_normal_agrees_with_scipy(low, high):
    arguments = [np.array([each], float) for each in (5, 0.3, 5 + 0.3 * low, 5 + 0.3 * high)]
    peer = stats.truncnorm(low, high, 5, 0.3)
    assert np.ravel(kriging.truncated_moments(*arguments)) == pytest.approx(peer.stats(), rel=1e-6)
    for share in (0.16, 0.84):
        assert kriging.truncated_quantile(*arguments, share)[0] == pytest.approx(peer.ppf(share), rel=1e-9)


def test_classes_and_a_bound_give_the_posterior_that_sampling_does():
    lat, lon = np.array([35, 35.05, 35.1, 35.02, 35.07]), np.array([135, 135.05, 135, 135.1, 135.03])
    low, high = np.array([5, 4.5, 5.5, 4.5, -np.inf]), np.array([5.5, 5, np.inf, 5, np.inf])
    evidence, prior, own = (
        Evidence.of(shaking.Stations(lat, lon, low, high)),
        np.full(5, 5.0),
        np.full(5, 0.05),
    )
    near = kriging.Neighbours(evidence.points_km, evidence.spread_km, evidence.known, 5)
    mean, variance, _ = inference._propagated(
        evidence, near, near.covariance(terms.KERNEL), prior, own, prior
    )
    mean, variance = evidence.moments(mean, np.sqrt(variance + own))
    covariance = terms.KERNEL(distance_km(lat[:, None], lon[:, None], lat, lon)) + np.diag(own)
    drawn = np.random.default_rng(0).multivariate_normal(prior, covariance, 600_000)
    kept = drawn[((drawn > evidence.start) & (drawn < evidence.end)).all(axis=1)]
    assert len(kept) > 500
    assert mean == pytest.approx(kept.mean(axis=0), abs=0.03)
    assert np.sqrt(variance) == pytest.approx(kept.std(axis=0), rel=0.12)


def test_the_map_agrees_with_one_solve_over_every_station(field):
    lat, lon, _ = network(200, seed=1)
    points_km, kernel, nugget = cartesian_km(lat, lon), field_model.KERNEL, field_model.NUGGET**2
    among, towards = (
        kernel(np.linalg.norm(field.points_km[:, None] - each, axis=2))
        for each in (field.points_km, points_km)
    )
    weights = np.linalg.solve(among + nugget * np.eye(len(among)), towards)
    reach_km = field.trend.distance_km(points_km)
    scale = field_model.scatter_scale(field.trend, reach_km)
    mean = field.trend.intensity(reach_km) + scale * (field.residuals[:, 0] @ weights) + field_model.UNROUNDED
    deviation = np.sqrt(scale**2 * (kernel.variance - np.sum(weights * towards, axis=0)) + nugget)
    found = field.at(lat, lon)
    assert found.intensity == pytest.approx(mean, abs=0.03)
    # The map adds the trend's own error.
    assert found.intensity_deviation - deviation == pytest.approx(0.025, abs=0.025)


def test_a_saved_field_gives_the_same_in_any_blocks(field):
    np.savez(stream := io.BytesIO(), **field.to_arrays())
    loaded = shaking.Field.from_arrays(np.load(io.BytesIO(stream.getvalue())))
    lat, lon, _ = network(3000, seed=2)
    blocks = np.hstack([loaded.at(lat[own], lon[own]) for own in np.split(np.arange(3000), [0, 1, 8, 700])])
    assert blocks == pytest.approx(np.array(field.at(lat, lon)), rel=1e-9)
    assert field.intensity_at(lat, lon) == pytest.approx(blocks[0], rel=1e-9)


def test_the_map_has_no_seams(field):
    """Along a line in steps of 3 m, through many cells of the lattice."""
    along = np.linspace(-0.4, 0.4, 40_000)
    found = field.at(35 + along, 135.1 + along)
    assert max(np.abs(np.diff(each)).max() for each in found[:3]) < 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_keeps_what_was_reported(seed):
    random = np.random.default_rng(seed)
    count = (1, 2, 3, 10, 40, 150)[seed % 6]
    lat, lon, intensity = network(count, seed, scatter=0.9)
    kind = np.r_[seed % 3, random.integers(0, 4, count - 1)]
    bounds = classes_of(intensity)
    low = np.choose(kind, [intensity, bounds[0], 4.5, -np.inf])
    high = np.choose(kind, [intensity, bounds[1], np.inf, np.inf])
    pga_gal = np.where(random.random(count) < 0.7, 10 ** (intensity / 2), np.nan)
    # Several share one point, as in a municipality.
    stations = shaking.Stations(
        lat.round(), lon.round(1), low, high, pga_gal, random.choice([0, 6, np.nan], count)
    )
    fitted, found = shaking.fit(stations, (None, SOURCE, shaking.Hypocentre(-35, -45))[seed // 4])
    for each in (found, fitted.at(*network(20)[:2])):
        assert np.isfinite(each).all() and each.intensity.max() < max(7.5, intensity.max() + 0.1)
        assert (each.intensity_p16 <= each.intensity + 1e-9).all() and (
            each.intensity <= each.intensity_p84 + 1e-9
        ).all()
        assert (each.sv12_p16_cm_s < each.sv12_cm_s).all() and (each.sv12_cm_s < each.sv12_p84_cm_s).all()
    direct = estimate(intensity, pga_gal)
    for name in found._fields:
        expected = intensity if name.startswith("intensity") else getattr(direct, name)
        assert (getattr(found, name) == expected)[kind == 0].all()
    for each in found[:3]:
        assert (class_index(each) == class_index(intensity))[kind == 1].all()
        assert (each[kind == 2] >= 4.5).all()


def test_nothing_but_silence_is_refused():
    with pytest.raises(ValueError, match="no station"):
        shaking.fit(silenced(*network(3), np.ones(3, bool)), SOURCE)


def test_three_rows_give_a_map_that_decays_and_knows_its_limits():
    values = np.array([6.2, 5.6, 5.0])
    stations = shaking.Stations(np.array([35, 35.1, 35.0]), np.array([135, 135.1, 135.4]), values, values)
    found = shaking.fit(stations)[0].at(np.array([35.0, 36.0, 40.0]), np.full(3, 135.0))
    assert (
        found.intensity[0] == pytest.approx(6.2, abs=0.3)
        and 4.5 > found.intensity[1] > 2 > found.intensity[2]
    )
    assert found.intensity_deviation[1] > 1.3 * found.intensity_deviation[0]


def test_a_silent_hole_is_neither_calm_nor_sure():
    lat, lon, intensity = network(900)
    hole = distance_km(lat, lon, 35, 135) < 20
    alone = hole & (np.cumsum(hole) == 1)
    (holed, in_hole), (whole, on_its_own) = (
        shaking.fit(silenced(lat, lon, intensity, each), SOURCE) for each in (hole, alone)
    )
    assert 0 < np.mean((in_hole.intensity - intensity)[hole]) < 0.35
    assert in_hole.intensity_deviation[alone] > 1.2 * on_its_own.intensity_deviation[alone]
    without, known = (each.at(lat[hole], lon[hole]) for each in (holed, whole))
    assert without.intensity.mean() > known.intensity.mean()
    assert (without.intensity_deviation > 1.1 * known.intensity_deviation).all()


def test_a_term_moves_a_silent_station_and_a_vague_position_widens_its_band():
    lat, lon, intensity = network()
    silent, own = np.arange(300) == 0, np.zeros((300, len(terms.COLUMNS)))
    own[:, terms.RECORDS] = 50

    def first(**more):
        return cases.picked(shaking.fit(silenced(lat, lon, intensity, silent, **more), SOURCE)[1], 0)

    plain, unknown, vague = first(terms=own), first(), first(terms=own, spread_km=10.0 * silent)
    own[0, 0] = 0.5
    assert first(terms=own).intensity - plain.intensity == pytest.approx(0.5, abs=0.03)
    assert (
        plain.intensity_deviation < vague.intensity_deviation
        and plain.intensity_deviation < unknown.intensity_deviation
    )


def test_the_stations_correct_the_ground_maps_slope():
    lat, lon, intensity = network(scatter=0.1)
    amplification = ground.amplification_of(np.random.default_rng(1).uniform(120, 900, 300))
    intensity = intensity + 1.8 * np.log10(amplification)
    fitted, _ = shaking.fit(
        shaking.Stations(lat, lon, intensity, intensity, amplification=amplification), SOURCE
    )
    assert fitted.ground_slope == pytest.approx(1.8, abs=0.2)
    soft, hard, unknown = fitted.at(
        np.full(3, 35.9), np.full(3, 135.0), np.array([2.5, 0.25, np.nan])
    ).intensity
    assert soft - hard == pytest.approx(fitted.ground_slope) and hard < unknown < soft


def test_a_long_fault_is_found_from_a_hypocentre_at_its_end():
    lat, lon, _ = network(500)
    intensity = decay(lat, lon, np.clip(lon, 134.5, 135.5)) + 0.3
    fitted, _ = shaking.fit(
        shaking.Stations(lat, lon, *classes_of(intensity)), shaking.Hypocentre(35, 135.5, 10)
    )
    assert fitted.trend.length_km == pytest.approx(91, rel=0.25)
    assert fitted.at(np.array([35.0]), np.array([134.6])).intensity[0] == pytest.approx(
        decay(35, 135) + 0.3, abs=0.3
    )


def test_unlisted_places_are_weak_far_away_and_dead_near_the_source():
    lat, lon, intensity = network(1200)
    near, far = distance_km(lat, lon, 35, 135) < 25, (lon > 135.3) & (intensity < 4)
    listed = ~near & (lon < 135.3)
    stations = shaking.Stations(lat[listed], lon[listed], *classes_of(intensity[listed]))
    unlisted = shaking.Unlisted(lat[near | far], lon[near | far], 2.5)
    plain, told = (
        shaking.fit(stations, SOURCE, unlisted=each)[0].at(lat, lon).intensity for each in (None, unlisted)
    )
    assert np.mean((plain - told)[far & (lon > 135.7)]) > 0.4
    assert np.mean((told - intensity)[near]) == pytest.approx(0, abs=0.25)


def test_regions_alone_give_a_coarse_map_with_wide_bands(field):
    lat, lon, intensity = network()
    region = ((lat - 34) // 0.5 * 4 + (lon - 134) // 0.5).astype(int)
    highest = np.array([intensity[region == each].max() for each in range(16)])
    fitted, at_stations = shaking.fit(regions=shaking.Regions(lat, lon, region, *classes_of(highest)))
    found = fitted.at(lat, lon)
    assert len(at_stations.intensity) == 0 and cases.rms(found.intensity - intensity) < 0.5
    assert (found.intensity_deviation > 1.2 * field.at(lat, lon).intensity_deviation).all()


def test_residents_fall_in_the_class_that_jma_would_report():
    counted = exposure.residents_by_class(
        np.array([5.494, 5.495, 6.5, -1]), np.array([1.0, 2, 4, 8]), np.array([0, 0, 2, 2]), 3
    )
    assert (
        counted[:, [0, 6, 7, 9]].tolist() == [[0, 1, 2, 0], [0, 0, 0, 0], [8, 0, 0, 4]]
        and counted.sum() == 15
    )


def test_the_damage_curves_follow_the_cabinet_offices_charts():
    charts = pl.read_csv(real("exposure/cabinet_office_wood_digitised.csv"))
    for built in cabinet_office.CURVES:
        intensity, share = (
            charts.filter(pl.col("built").str.starts_with(built[:4]))
            .select("intensity", "collapse")
            .to_numpy()
            .T
        )
        assert share.max() > 0.3
        assert cabinet_office.collapse_share(intensity, built) == pytest.approx(share, abs=0.021)
    houses, low, high = cabinet_office.collapsed_houses(np.array([6.4, 7.0, 7.4]), np.full(3, 100.0))
    assert (low < houses).all() and (houses < high).all() and houses[1] == houses[2]


def test_2011_tohoku_which_the_model_has_not_seen():
    case = cases.tohoku_2011()
    silent = case.fifths()[0] | ((np.arange(len(case.lat)) % 7 == 0) & (case.intensity > 3))
    intensity, sv12, held = case.silenced([silent]).T
    assert cases.rms(intensity) < 0.22 and cases.rms(sv12) < 0.145 and 0.62 < held.mean() < 0.8


def test_2026_kumamoto_has_the_residents_of_jmas_map():
    report, sites = cases.live(cases.KUMAMOTO_2026)
    fitted, found = cases.fit_report(report, sites, built_in())
    assert (found.intensity[(sites["intensity_class"] == UNREPORTED).to_numpy()] >= 4.5).sum() == 4
    lat, lon, residents = cases.kyushu_census().select("lat", "lon", "population").to_numpy().T
    counted = exposure.residents_by_class(
        fitted.at(lat, lon).intensity, residents, np.zeros(len(lat), int), 1
    )[0]
    assert counted[7:].sum() == pytest.approx(644_500, rel=0.15) and counted[9] < 2 * 5312
