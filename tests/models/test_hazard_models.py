import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jishindo.errors import InputError
from jishindo.models import (
    fujimoto_midorikawa,
    gardner_knopoff,
    gutenberg_richter,
    kanno_2006,
    kano_kubo_katayama,
)
from jishindo.models.geodesy import cartesian_km, distance_km
from jishindo.models.hazard import at_sites, breakdown, by_class, completeness, curves, kernel
from jishindo.models.hazard.by_class import ByClass, Census
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.sources import Sources
from jishindo.models.kanno_2006 import Kanno
from jishindo.models.kano_kubo_katayama import Eras
from jishindo.models.motion_tables import FactorTable, GridTable
from jishindo.models.zhao_2006 import Zhao
from jishindo.places import mesh
from jishindo.places.land import touches_land
from jishindo.places.outlines import areas_at
from tests.hazards import TABLE_1, TABLE_2, moved

PERIODS_S = [0, 0.2, 1, 3]
LEVELS_GAL = np.geomspace(1, 4000, 25)


def test_kannos_check_values():
    found_g = kanno_2006.median_sa_gal(7, 20, 10, 300, [0.1, 0.2, 0.5, 1, 2, 5]) / 980.665
    assert found_g == pytest.approx([0.58062, 0.68874, 0.5376, 0.33389, 0.13532, 0.03948], rel=2e-4)


def test_a_period_is_interpolated_but_never_extrapolated():
    low, middle, high = kanno_2006.median_sa_gal(7, 20, 50, 300, [1.5, (1.5 * 1.7) ** 0.5, 1.7])
    assert middle == pytest.approx((low * high) ** 0.5)
    for period_s in (0.02, 6):
        with pytest.raises(InputError, match=r"no period .* 0 \(PGA\), 0.05-5 s"):
            Zhao([period_s])


def test_intensity_and_pgv_are_each_others_inverse():
    assert fujimoto_midorikawa.intensity(np.array([1.0, 100.0])) == pytest.approx([2.165, 6.356])
    levels = np.array([3.5, 4.5, 5.5, 6.5])
    assert fujimoto_midorikawa.intensity(fujimoto_midorikawa.pgv_cm_s(levels)) == pytest.approx(levels)


def varying_table():
    magnitude, distance = np.meshgrid(np.arange(4, 8.6, 0.5), np.geomspace(1, 500, 30), indexing="ij")
    median_gal = 980 * np.exp(-0.6 + magnitude - 2.1 * np.log(distance + np.exp(1.3 + 0.25 * magnitude)))
    sigma = 1.39 - 0.12 * magnitude + distance / 5000
    return GridTable(
        (magnitude[:, 0], distance[0], np.zeros(1)), median_gal[..., None], sigma[..., None], None
    )


def direct_sum(model, lat, lon, sources, site, truncation):
    """Source by source, with scipy's distributions."""
    epicentral = distance_km(lat, lon, *site[:2])
    kinds, total = model.kinds(sources.depth_km, sources.tectonic), 0
    shift = model.site_term(site[2:], np.array([-1]))
    for kind in set(kinds):
        own = (kinds == kind) & (epicentral < 400)
        magnitude, distance = sources.magnitude[own, None], np.hypot(epicentral, sources.depth_km)[own, None]
        mean = model.ln_median(kind, magnitude, distance) + model.depth_term(sources.depth_km[own]) + shift
        sigmas = (np.log(LEVELS_GAL) - mean[..., None]) / model.sigma_ln(kind, magnitude, distance)[..., None]
        chance = stats.truncnorm.sf(sigmas, -truncation, truncation) if truncation else stats.norm.sf(sigmas)
        total = total + np.tensordot(sources.annual_rate[own], chance, 1)
    return total


def scattered(count, seed=0):
    random = np.random.default_rng(seed)
    lat, lon, depth_km = random.uniform((32, 136, 0), (39, 144, 150), (count, 3)).T
    magnitude = random.uniform(4.5, 8, count)
    rate = 1e3 / count * 10 ** (3 - magnitude)
    return lat, lon, Sources(cartesian_km(lat, lon), depth_km, magnitude, rate, random.integers(-1, 4, count))


def fast(model, sources, sites, **options):
    sums, padded = Continuous(sources, model, **options), np.resize(sites, (curves.LANES, 3))
    terms = model.site_term(padded[:, 2], np.full(len(padded), -1))
    found = curves.Curves(sums.curves(cartesian_km(*padded.T[:2])), sums.ladder, terms)
    return found.rates_at(LEVELS_GAL)[: len(sites)], lambda years: found.levels_at(np.array(years))


@pytest.mark.parametrize(
    "model", [Kanno(PERIODS_S), Zhao(PERIODS_S), varying_table()], ids=lambda each: each.name
)
@pytest.mark.parametrize(
    ("count", "truncation", "least_rate"), [(3, None, 1e-4), (800, None, 1e-6), (800, 3, 1e-4)]
)
def test_the_fast_path_is_within_1_percent_of_a_direct_sum(model, count, truncation, least_rate):
    lat, lon, sources = scattered(count)
    sources = sources._replace(annual_rate=np.ones(3)) if count == 3 else sources
    sites = np.random.default_rng(1).uniform((34, 138, 120), (37, 142, 1400), (6, 3))
    expected = np.array([direct_sum(model, lat, lon, sources, site, truncation) for site in sites])
    found, _ = fast(model, sources, sites, truncation_sigma=truncation)
    assert (expected > least_rate).sum() > 30
    assert found[expected > least_rate] == pytest.approx(expected[expected > least_rate], rel=0.01)


@pytest.mark.parametrize("truncation", [None, 2])
def test_one_source_gives_the_closed_form_spectrum(truncation):
    one = np.ones(1)
    sources = Sources(cartesian_km(35 * one, 139 * one), 20 * one, 7 * one, 0.1 * one, np.array([-1]))
    rates, levels = fast(Kanno([1]), sources, np.array([[35, 139, 300.0]]), truncation_sigma=truncation)
    sigma, spread = Kanno([1]).sigma_ln(0, one, one)[0], stats.truncnorm(-2, 2) if truncation else stats.norm
    expected_gal = 0.33389 * 980.665 * np.exp(sigma * spread.isf([0.5, 0.1, 0.01]))
    assert levels([5.0, 20, 100, 1000])[0, 0] == pytest.approx([0, *expected_gal], rel=0.002)
    assert (rates[0, 0, -1] == 0) == bool(truncation)


def test_smoothing_equals_a_cloud_of_sources():
    offsets_km = np.arange(-110, 111, 2.0)
    east, north = (each.ravel() for each in np.meshgrid(offsets_km, offsets_km))
    lat, lon = moved(35, 139, np.hypot(east, north), np.arctan2(east, north))
    weights, same = stats.norm.pdf(east, 0, 20) * stats.norm.pdf(north, 0, 20) * 4, np.ones(len(lat))
    cloud = Sources(cartesian_km(lat, lon), 8 * same, 6.5 * same, weights, -same.astype(int))
    one = Sources(
        cartesian_km([35], [139]),
        *(each[:1] for each in (cloud.depth_km, cloud.magnitude, same, cloud.tectonic)),
    )
    sites, model = np.array([[35, 139, 300], [35.4, 139.2, 300], [36.5, 140, 300.0]]), Kanno(PERIODS_S)
    expected = np.array([direct_sum(model, lat, lon, cloud, site, None) for site in sites])
    assert fast(model, one, sites, smoothing_km=20)[0][expected > 1e-5] == pytest.approx(
        expected[expected > 1e-5], rel=0.01
    )
    seen = breakdown.seen_from(cartesian_km(35, 139), one, model, 20, 400)
    # The mean of Rayleigh's distribution.
    assert seen.annual_rate @ seen.epicentral_km == pytest.approx(20 * (np.pi / 2) ** 0.5, rel=0.002)


def test_a_recurrence_law_equals_its_magnitudes_listed():
    _, _, sources = scattered(50)
    law = sources._replace(
        magnitude=np.full(50, 5.0),
        depth_km=sources.depth_km.round(),
        steps=np.array([0, 1.0, 2]),
        shares=np.array([0.9, 0.09, 0.01]),
    )
    spelt = Sources(*(np.repeat(each, 3, axis=0) for each in law[:5]))
    spelt = spelt._replace(
        magnitude=np.tile([5.0, 6, 7], 50), annual_rate=np.outer(law.annual_rate, law.shares).ravel()
    )
    sites = np.array([[35, 139, 300.0]])
    assert fast(Zhao(PERIODS_S), law, sites)[0] == pytest.approx(
        fast(Zhao(PERIODS_S), spelt, sites)[0], rel=1e-4
    )


def test_the_breakdown_of_two_earthquakes():
    rows = breakdown.Scenarios(
        np.array([5.0, 7.6]),
        np.array([5.0, 100]),
        np.array([10.0, 10]),
        np.zeros(2, int),
        np.array([1, 0.01]),
    )
    model = Kanno([1])
    medians = [kanno_2006.median_sa_gal(m, np.hypot(d, 10), 10, 300, [1])[0] for m, d in ((5, 5), (7.6, 100))]
    sigmas = np.log(300 / np.array(medians)) / model.sigma_ln(0, 0, 0)[0]
    parts = rows.annual_rate * stats.norm.sf(sigmas)
    found = breakdown.break_down(rows, model, np.array([[300.0]]), None)
    assert found.shares[0, 0, [10, 15], [0, 5]] == pytest.approx(parts / parts.sum())
    assert found.dominant[0, 0] == pytest.approx([5, 5, 10, sigmas[0]])
    assert found.out_of_range[0, 0] == pytest.approx(parts[0] / parts.sum())
    assert found.tail[0, 0] == pytest.approx(
        rows.annual_rate @ stats.norm.sf(np.maximum(sigmas, 2)) / parts.sum()
    )


def test_the_b_value_is_recovered_from_unequal_periods():
    edges, years = np.array([4.45, 5.35, 6.05, 6.75, 7.45, np.inf]), np.array([14, 49, 90, 90, 374])
    counts = -np.diff(10 ** (6 - 0.85 * edges)) * years
    assert gutenberg_richter.fit_b(edges, counts, years) == pytest.approx(0.85, abs=1e-5)


def test_declustering_removes_only_smaller_later_neighbours():
    # Gardner and Knopoff's table gives 70 km and 915 days for M 7.
    assert np.ravel(gardner_knopoff.windows(np.array([7.0]))) == pytest.approx([70, 915], rel=0.015)
    day, km, magnitude = np.array(
        [[0, 0, 7], [-1, 1, 5], [900, 69, 5], [930, 0, 5], [1, 73, 5], [np.nan, 0, 5], [2, 0, 6.9]]
    ).T
    found = gardner_knopoff.is_aftershock(day, cartesian_km(*moved(35, 139, km, 0)), magnitude)
    assert found.tolist() == [False, False, True, False, False, False, True]


def test_the_mesh_codes_of_tokyo_tower():
    expected = {
        "80km": 5339,
        "10km": 533935,
        "5km": 5339354,
        "2km": 533935885,
        "1km": 53393599,
        "500m": 533935992,
        "250m": 5339359921,
    }
    for name, code in expected.items():
        grid = mesh.Grid.covering(name, 139.745433, 35.658581, 139.745434, 35.658582)
        assert grid.codes(np.array(0), np.array(0)) == code
        assert mesh.mesh_of(code) == name


@given(st.sampled_from(list(mesh.DIVISIONS)), st.floats(20, 46), st.floats(122, 154))
def test_a_mesh_code_gives_its_cell_back(name, lat, lon):
    grid = mesh.Grid.covering(name, lon, lat, lon + 1e-3, lat + 1e-3)
    assert mesh.cells_of(name, grid.codes(np.array(0), np.array(0))) == (grid.top, grid.left)


def test_a_box_typed_to_four_decimals_takes_whole_cells():
    assert mesh.Grid.covering("250m", 139, 35.3333, 140, 36.0)[3:] == (320, 320)


def test_land_agrees_with_the_polygons_and_japans_area():
    grid = mesh.Grid.covering("1km", 122, 24, 149, 46)
    land = touches_land(grid)
    lat, _ = grid.centres(*np.nonzero(land))
    area_km2 = (np.cos(np.radians(lat)) * np.prod(grid.cell_deg) * 111.195**2).sum()
    assert 378_000 * 0.98 < area_km2 < 378_000 * 1.08
    # Some land, such as the Northern Territories, has no municipality.
    for own, least, most in ((land, 0.97, 1), (~land, 0, 0.02)):
        row, column = np.random.default_rng(0).choice(np.argwhere(own), 3000).T
        assert least <= areas_at(*grid.centres(row, column)).is_not_null().mean() <= most


def test_the_papers_table_2_and_equation_3_need_no_job():
    eras = Eras.by_rule(np.array([1601.0, 1885, 1926, 1961, 1975]))
    census, model = Census(TABLE_1[1:].transpose(1, 2, 0).astype(float), **eras._asdict()), Kanno([0.2])
    rates = census.rates(cartesian_km([35], [139]), 1).annual_rate[0]
    assert rates == pytest.approx(TABLE_2, rel=0.004)
    magnitudes, distances_km = [4.9, 5.7, 6.4, 7.1, 7.7], [13, 43, 93, 163, 311]
    method = ByClass(census, model, magnitudes, distances_km, 30)
    found = at_sites.hazard(method, np.array([[35, 139, 500, -1.0]]), at_sites.Wanted([75], [800]))
    medians = [
        [kanno_2006.median_sa_gal(m, np.hypot(d, 30), 30, 500, [0.2])[0] for m in magnitudes]
        for d in distances_km
    ]
    chances = stats.norm.sf(np.log(800 / np.array(medians)) / model.sigma_ln(0, 0, 0)[0])
    assert found["annual_rate"][0, 0, 0] == pytest.approx((rates * chances).sum(), rel=1e-3)


def steps_in(counts):
    years = np.repeat(1961.0 + np.arange(len(counts)), counts)
    return completeness.steps(np.full(len(years), 5.0), years, np.full(5, 1961), 1961 + len(counts))


def test_steady_catalogues_with_bursts_have_no_step():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(1000):
        length, rate = random.integers(8, 90), np.exp(random.uniform(-1, 5))
        expected = np.full(length, rate)
        for start in random.integers(0, length, random.integers(0, 3)):
            expected[start:] += rate * random.uniform(3, 30) * 0.2 ** np.arange(length - start)
        alarms += bool(steps_in(random.poisson(expected)))
    # A job also asks the main shocks, which this leaves out.
    assert alarms < 10


def test_a_threefold_step_is_found_and_dated():
    random, found = np.random.default_rng(0), 0
    for _ in range(300):
        before, after, rate = *random.integers(15, 45, 2), np.exp(random.uniform(1, 4))
        counts = random.poisson(np.repeat([rate, 3 * rate], [before, after]))
        counts[random.integers(len(counts))] *= random.choice([1, 10])
        step = steps_in(counts).get(0)
        found += bool(step) and abs(step.year - 1961 - before) <= 3
    assert found >= 285


def test_every_compiled_loop_releases_the_gil():
    modules = (kernel, curves, by_class, kano_kubo_katayama)
    loops = [each for module in modules for each in vars(module).values() if hasattr(each, "targetoptions")]
    assert len(loops) >= 10 and all(each.targetoptions["nogil"] for each in loops)


def test_a_narrow_sigma_at_many_periods_is_refused_before_it_fills_the_memory():
    factors = [np.ones((5, 500)), np.ones((5, 500)), np.full((1, 500), 100.0)]
    model = FactorTable(np.linspace(0.1, 5, 500), factors, np.full(500, 0.1), None)
    with pytest.raises(InputError, match="would be too large"):
        ByClass(Census(), model, [4.9, 5.7, 6.4, 7.1, 7.7], [13, 43, 93, 163, 311], 30, truncation_sigma=3)
