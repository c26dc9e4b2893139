"""The outlines of Japan's 1,741 municipalities. SOURCE.md says where they come from."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats

# In the order of JIS X 0401, whose numbers start each municipality's code.
PREFECTURES = """
    北海道 青森県 岩手県 宮城県 秋田県 山形県 福島県 茨城県 栃木県 群馬県 埼玉県 千葉県
    東京都 神奈川県 新潟県 富山県 石川県 福井県 山梨県 長野県 岐阜県 静岡県 愛知県 三重県
    滋賀県 京都府 大阪府 兵庫県 奈良県 和歌山県 鳥取県 島根県 岡山県 広島県 山口県 徳島県
    香川県 愛媛県 高知県 福岡県 佐賀県 長崎県 熊本県 大分県 宮崎県 鹿児島県 沖縄県
""".split()

_STEP_DEG = 0.001
# The outlines are simplified and JMA's positions are to the minute, so coastal stations fall in the sea.
_OFFSHORE_DEG = 0.04


@cache
def outlines_json() -> str:
    """Rows of [code, name, polygons]. A ring is its steps east and north, in thousandths of a degree."""
    return files(__package__).joinpath("municipalities.json").read_text(encoding="utf-8")


def decoded_ring(steps: list[int]) -> Floats:
    """As (lon, lat)."""
    return np.asarray(np.reshape(steps, (-1, 2)).cumsum(axis=0) * _STEP_DEG)


@dataclass(frozen=True)
class Outlines:
    # `area` (the code), `area_prefecture`, `area_name`, the bounds `west`, `south`, `east`, `north`, and
    # `centre_lon`, `centre_lat`, of its largest piece of land.
    areas: pl.DataFrame
    tree: shapely.STRtree
    # For each of the tree's polygons, its row in `areas`.
    owners: NDArray[np.intp]
    # The same for short stretches of outline: the distance to a whole polygon is slow to find.
    shore: shapely.STRtree
    shore_owners: NDArray[np.intp]


@cache
def outlines() -> Outlines:
    rows: list[tuple[object, ...]] = []
    polygons, owners, stretches, shore_owners = [], [], [], []
    for code, name, parts in json.loads(outlines_json()):
        if not code:
            continue
        rings = [[decoded_ring(ring) for ring in part] for part in parts]
        points = np.concatenate([part[0] for part in rings])
        polygons += [shapely.Polygon(part[0], part[1:]) for part in rings]
        owners += [len(rows)] * len(rings)
        for ring in (np.concatenate([part[0], part[0][:1]]) for part in rings):
            pieces = [shapely.LineString(ring[start : start + 13]) for start in range(0, len(ring) - 1, 12)]
            stretches += pieces
            shore_owners += [len(rows)] * len(pieces)
        centre = max(polygons[-len(rings) :], key=lambda each: each.area).centroid
        bounds = *points.min(axis=0), *points.max(axis=0)
        rows.append((code, PREFECTURES[int(code[:2]) - 1], name, *bounds, centre.x, centre.y))
    names = [
        "area",
        "area_prefecture",
        "area_name",
        "west",
        "south",
        "east",
        "north",
        "centre_lon",
        "centre_lat",
    ]
    tree = shapely.STRtree(polygons)
    shapely.prepare(tree.geometries)
    return Outlines(
        pl.DataFrame(rows, schema=names, orient="row"),
        tree,
        np.array(owners),
        shapely.STRtree(stretches),
        np.array(shore_owners),
    )


def of_area(area: pl.Expr, column: str) -> pl.Expr:
    """A column of `Outlines.areas`, for each code."""
    areas = outlines().areas
    return area.replace_strict(areas["area"], areas[column], default=None)


def areas_at(lat: Floats, lon: Floats) -> pl.Series:
    """The code of the municipality at each point, or of the nearest one within about 4 km."""
    known = outlines()
    points = np.asarray(shapely.points(lon, lat))
    owner = np.full(len(points), -1)
    point, polygon = known.tree.query(points)
    inside = shapely.intersects_xy(known.tree.geometries[polygon], lon[point], lat[point])
    owner[point[inside]] = known.owners[polygon[inside]]
    offshore = np.flatnonzero(owner < 0)
    (point, stretch), distance = known.shore.query_nearest(
        points[offshore], return_distance=True, all_matches=False
    )
    near = distance < _OFFSHORE_DEG
    owner[offshore[point[near]]] = known.shore_owners[stretch[near]]
    return known.areas["area"].gather(pl.Series(owner).replace(-1, None))
