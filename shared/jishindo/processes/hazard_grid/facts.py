"""What one step leaves for the next, and for the summary."""

from enum import Enum

from pydantic import BaseModel, ConfigDict

from jishindo.errors import Text
from jishindo.places.mesh import Grid


class Skipped(Enum):
    """Why an event that was read is not used."""

    SMALL = Text("below M 4.5", "M4.5未満")
    BELOW_LAW = Text("below the law's lowest magnitude", "G-R則の下限未満")
    AFTERSHOCK = Text("aftershock", "余震")
    OUTSIDE = Text("outside the period of observation", "観測期間外")


class _Facts(BaseModel):
    """What is left unset stays out of the summary."""

    model_config = ConfigDict(frozen=True)


class CatalogFacts(_Facts):
    formats: dict[str, str]
    events: int
    used: int
    # By reason.
    skipped: dict[str, int]
    years: list[int | float]
    # West, south, east and north.
    coverage: list[float]
    deepest_km: float | None


class SourceFacts(_Facts):
    count: int
    annual_rate: float


class ClassFacts(_Facts):
    magnitudes: str
    count: int
    years: float
    first_year: float | None = None


class LawFacts(_Facts):
    b_value: float
    fitted: bool
    lowest_magnitude: float
    highest_magnitude: float | None = None


class Facts(_Facts):
    """Of the earthquakes that were given."""

    catalog: CatalogFacts | None = None
    sources: SourceFacts | None = None
    classes: list[ClassFacts] = []
    gutenberg_richter: LawFacts | None = None


class Plan(_Facts):
    facts: Facts
    warnings: list[Text]
    # For each part, its first site and the one after its last; or the top and left of each of its tiles.
    parts: list[tuple[int, int] | list[tuple[int, int]]]
    grid: Grid | None = None
    # Those of the mesh that the ground map was brought to, or 0 for no map.
    divisions: int = 0


class Highest(_Facts):
    """The site with the highest value at the first period and the longest return period."""

    site: str
    lat: float | None = None
    lon: float | None = None
    sa_gal: float
    period_s: int | float
    return_period_yr: int | float


class GridFacts(_Facts):
    mesh: str
    rows: int
    columns: int
    bounds: tuple[float, float, float, float]


class Tally(_Facts):
    """The number of sites or cells: in all, with each flag, and on the default ground."""

    sites: int
    beyond_coverage: int
    too_few_events: int
    default_ground: int
    highest: Highest
    grid: GridFacts | None = None


class MotionFacts(_Facts):
    name: str
    citation: str
    component: str


class ModelFacts(_Facts):
    name: str
    citation: str
    ground_motion: MotionFacts
    assumptions: list[str]
    assumptions_ja: list[str]
