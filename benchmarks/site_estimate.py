"""site-estimate from submission to the fetched CSV: `python -m benchmarks.site_estimate`."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from benchmarks.measure import heading, peak_mb, row, seconds
from jishindo.places.outlines import outlines
from tests.support import Service


def made_up_table(path: Path, count: int, named: bool) -> Path:
    """Stations all over Japan. Unless `named`, only the coordinates tell the municipality."""
    random = np.random.default_rng(1)
    known = outlines()
    # Each municipality's main polygon, since meters don't stand on its islets.
    by_size = np.lexsort((-shapely.area(known.tree.geometries), known.owners))
    polygon = random.choice(by_size[np.unique(known.owners[by_size], return_index=True)[1]], count)
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(known.tree.geometries))[polygon].T
    intensity = random.uniform(0.5, 6.8, count).round(1)
    start = known.areas["area_name"].gather(known.owners[polygon]) if named else "観測点"
    pl.DataFrame(
        {
            "code": pl.int_range(count, eager=True).cast(pl.String).str.zfill(7),
            "lat": (lat + random.normal(0, 0.01, count)).round(4),
            "lon": (lon + random.normal(0, 0.01, count)).round(4),
            "intensity": intensity,
            "pga_gal": (10 ** ((intensity - 0.94) / 2) / random.uniform(0.15, 0.9, count)).round(1),
        }
    ).with_columns(
        name=pl.lit(start) + "本町" + pl.col("code"),
        pga_ns=(pl.col("pga_gal") * 0.8).round(1),
        pga_ew=(pl.col("pga_gal") * 0.9).round(1),
        pga_ud=(pl.col("pga_gal") * 0.4).round(1),
    ).write_csv(path)
    return path


def plain_script(source: Path, target: Path) -> None:
    """No peer does this job, so the yardstick is equation 19 and a sort, with no checks and no places."""
    with source.open() as stream:
        rows = list(csv.DictReader(stream))
    for each in rows:
        a0 = 10 ** ((float(each["intensity"]) - 0.94) / 2)
        each["sv"] = a0**1.01 * 10 ** (0.86 * a0 / float(each["pga_gal"]) - 0.83)
    with target.open("w") as stream:
        csv.DictWriter(stream, rows[0]).writerows(sorted(rows, key=lambda each: -each["sv"]))


def main() -> None:
    heading()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = made_up_table(folder / "small.csv", 4400, named=True)
        start = time.perf_counter()
        with Service(folder / "data", workers=2) as service:
            ready_s = time.perf_counter() - start
            row("Service ready, 2 workers and the urgent one", f"{ready_s:.1f} s", "10 s", ready_s < 10)

            def fetch(path: Path, output: str = "sites") -> bytes:
                return service.run("site-estimate", table=path).read(output)

            for label, output, repeats in (("the first job", "sites", 1), ("median of 15", "sites", 15)):
                taken_s = seconds(lambda output=output: fetch(small, output), repeats)
                row(f"4,400 rows to the CSV, {label}", f"{taken_s:.2f} s", "1 s", taken_s < 1)
            for output in ("report", "workbook"):
                row(
                    f"4,400 rows to the {output}",
                    f"{seconds(lambda output=output: fetch(small, output), 5):.2f} s",
                )
            for named, label in ((True, "name"), (False, "coordinates")):
                large = made_up_table(folder / "large.csv", 1_000_000, named)
                taken_s = seconds(lambda large=large: fetch(large), 3)
                row(f"1,000,000 rows placed by {label}", f"{taken_s:.1f} s", "15 s", taken_s < 15)
            script_s = seconds(lambda: plain_script(large, folder / "plain.csv"))
            row(
                "The same rows, by a bare Python script",
                f"{script_s:.1f} s; the service takes {taken_s / script_s:.1f} × that",
            )
            row("Largest process", f"{peak_mb(service):.0f} MB", "1,000 MB", peak_mb(service) < 1000)


if __name__ == "__main__":
    main()
