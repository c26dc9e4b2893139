"""Real earthquakes for the shaking model, which its tests and its benchmark hide parts of."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import shapely

from jishindo.formats.reports import UNREPORTED, read_reports
from jishindo.models import shaking
from jishindo.models.geodesy import distance_km
from jishindo.models.nishikawa_miyajima import estimate
from jishindo.models.shaking.field import UNROUNDED
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.places import mesh
from jishindo.places.outlines import areas_at, outlines
from jishindo.processes.station_terms_fit.matching import attach, built_in
from tests.support import real

KUMAMOTO_2026 = "live/jma_json/2026_kumamoto/20260728163528_20260728162718_VXSE5k_2.json"


@cache
def municipalities():
    """The centre of each one's largest part, and the spread of places about it."""
    known = outlines()
    sizes = shapely.area(known.tree.geometries)
    parts = pl.DataFrame({"owner": known.owners, "size": sizes}).with_row_index()
    largest = (
        parts.sort("owner", "size").unique("owner", keep="last", maintain_order=True)["index"].to_numpy()
    )
    lon, lat = shapely.get_coordinates(shapely.centroid(known.tree.geometries[largest])).T
    area_km2 = np.bincount(known.owners, sizes) * 111.2**2 * np.cos(np.radians(lat))
    return known.areas.select("area", lat=lat, lon=lon, spread_km=0.4 * np.sqrt(area_km2))


def in_municipalities(lat, lon):
    """As (lat, lon, spread_km). A place in no municipality stays where it is."""
    own = pl.DataFrame({"area": areas_at(lat, lon)}).join(
        municipalities(), on="area", how="left", maintain_order="left"
    )
    placed = own.drop("area").to_numpy().T
    return np.where(np.isnan(placed), [lat, lon, 0 * lat], placed)


@dataclass
class Case:
    name: str
    hypocentre: shaking.Hypocentre
    lat: np.ndarray
    lon: np.ndarray
    intensity: np.ndarray
    pga_gal: np.ndarray
    terms: np.ndarray

    def fifths(self):
        """Five ways to silence every fifth of the 150 stations nearest the epicentre."""
        rank = distance_km(self.lat, self.lon, *self.hypocentre[:2]).argsort(kind="stable").argsort()
        return [(rank < 150) & (rank % 5 == turn) for turn in range(5)]

    def hole(self):
        """Every station within 15 km of the strongest."""
        strongest = self.intensity.argmax()
        return [distance_km(self.lat, self.lon, self.lat[strongest], self.lon[strongest]) <= 15]

    def fit(
        self, silent=False, classes=False, terms=True, coordinates=True, hypocentre=True, amplification=None
    ):
        low, high = shaking.class_bounds(class_index(self.intensity)) if classes else (self.intensity,) * 2
        lat, lon, spread_km = (
            (self.lat, self.lon, None) if coordinates else in_municipalities(self.lat, self.lon)
        )
        low, high = np.where(silent, -np.inf, low), np.where(silent, np.inf, high)
        pga_gal = np.where(low == high, self.pga_gal, np.nan)
        stations = shaking.Stations(
            lat, lon, low, high, pga_gal, spread_km, self.terms if terms else None, amplification
        )
        return shaking.fit(stations, self.hypocentre if hypocentre else None)

    def without(self, out):
        arrays = (self.lat, self.lon, self.intensity, self.pga_gal, self.terms)
        return Case(self.name, self.hypocentre, *(each[~out] for each in arrays))

    def map_errors(self, field, rows, amplification=None):
        found = field.at(self.lat[rows], self.lon[rows], amplification)
        return self.errors(shaking.Estimates(*(each - UNROUNDED for each in found[:3]), *found[3:]), rows)

    def errors(self, found, rows):
        """For estimates at these rows: the errors of intensity and log10 Sv12, and whether the band held."""
        truth, direct = self.intensity[rows], estimate(self.intensity[rows], self.pga_gal[rows])
        of_sv = np.where(np.isnan(direct.ratio), np.nan, np.log10(found.sv12_cm_s / direct.sv12_cm_s))
        held = (found.intensity_p16 <= truth) & (truth <= found.intensity_p84)
        return np.column_stack([found.intensity - truth, of_sv, held])

    def silenced(self, masks, **options):
        return np.vstack([self.errors(picked(self.fit(each, **options)[1], each), each) for each in masks])


def picked(estimates, rows):
    return shaking.Estimates(*(each[rows] for each in estimates))


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


@cache
def tohoku_2011():
    """No bulletin of 2011 is in the built-in terms. The table is second-hand."""
    table = pl.read_csv(real("tables/stations_2011_tohoku.csv"), schema_overrides={"class": pl.String})
    table = table.drop_nulls(["lat", "lon", "intensity"])
    values = table.select("lat", "lon", "intensity", "pga_3c_gal").to_numpy().T
    terms = attach(built_in(), table, date(2011, 3, 11), numbered=True)
    return Case("2011 Tohoku", shaking.Hypocentre(38.1, 142.86, 24), *values, terms)


def live(name):
    """The last report of stations in a file, and its stations as `attach` takes them."""
    reports = [each for each in read_reports(name, real(name).read_bytes()) if each.stations]
    report = max(reports, key=lambda each: each.issued)
    sites = pl.DataFrame([each._asdict() for each in report.stations], infer_schema_length=None)
    return report, sites.cast({"lat": pl.Float64, "lon": pl.Float64})


def fit_report(report, sites, model):
    silent = (sites["intensity_class"] == UNREPORTED).to_numpy()
    low, high = shaking.class_bounds(
        [CLASS_LABELS.index(each) for each in sites["intensity_class"].replace(UNREPORTED, "5弱")]
    )
    lat, lon = sites.select("lat", "lon").to_numpy().T
    terms = attach(model, sites, report.issued.date(), numbered=False)
    stations = shaking.Stations(lat, lon, low, np.where(silent, np.inf, high), terms=terms)
    source = report.source
    return shaking.fit(
        stations, shaking.Hypocentre(source.lat, source.lon, source.depth_km, source.magnitude)
    )


def kyushu_census():
    """Each 500 m cell's code, centre, residents and households."""
    census = pl.read_csv(real("exposure/census2020_mesh500.csv.gz")).filter(pl.col("pref").is_between(40, 46))
    row, column = mesh.cells_of("500m", census["mesh"].to_numpy())
    return census.with_columns(lat=(row + 0.5) / 240, lon=100 + (column + 0.5) / 160)
