"""The map of the terms, and their spread."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from jishindo.reports.figures import COLOURS, dot_size, figure, label


def terms_figure(terms: pl.DataFrame) -> Figure:
    drawn = figure(9, 4)
    places, spread = drawn.subplots(1, 2, width_ratios=(3, 2))
    lat, lon, term = terms.sort("records").select("lat", "lon", "intensity").to_numpy().T
    dots = places.scatter(
        lon, lat, c=term, s=2 * dot_size(len(term) // 2), cmap="coolwarm", vmin=-0.8, vmax=0.8, linewidths=0
    )
    places.set_aspect(1 / np.cos(np.radians(lat.mean())), adjustable="datalim")
    places.set(xlabel=label("Longitude", "経度"), ylabel=label("Latitude", "緯度"))
    title = label("Intensity term", "計測震度の補正値")
    drawn.colorbar(dots, ax=places, label=title, extend="both")
    spread.hist(term, bins=np.arange(-1.5, 1.51, 0.1).tolist(), color=COLOURS[0])
    spread.set(xlabel=title, ylabel=label("Stations", "観測点数"))
    return drawn
