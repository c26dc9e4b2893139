"""wave-prediction through the service, with a library of the real records: `python -m benchmarks.wave_prediction`."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import heading, peak_mb, row
from jishindo.examples import inline
from tests.hazards import csv
from tests.support import Service, real


def main() -> None:
    records = [
        path
        for name in ("knet", "archives", "jma")
        for path in sorted(real(f"records/{name}").rglob("*"))
        if path.is_file()
    ]
    with tempfile.TemporaryDirectory() as name, Service(Path(name) / "data", workers=2) as service:
        library = service.run("wave-library", records=records)
        scenario = {
            "magnitude": 7,
            "depth_km": 20,
            "epicentre": [35, 139],
            "library": library.results()["model"],
        }
        heading()
        for count, target_s in ((10_000, 10), (100_000, None)):
            sites = inline(
                csv("lat,lon", np.random.default_rng(0).uniform((34, 138), (36, 140), (count, 2)).round(4))
            )
            start = time.perf_counter()
            job = service.run("wave-prediction", sites=sites, **scenario)
            sizes = {output: len(job.read(output)) for output in ("scores", "selection", "waves")}
            taken_s = time.perf_counter() - start
            row(
                f"{count:,} sites, 3 waves each, from {library.summary()['waves']} waves",
                f"{taken_s:.1f} s; `waves` is {sizes['waves'] / 1e6:.0f} MB",
                f"{target_s} s" if target_s else "",
                target_s and taken_s < target_s,
            )
            job.read("report")
        row("Largest process", f"{peak_mb(service):.0f} MB", "600 MB", peak_mb(service) < 600)


if __name__ == "__main__":
    main()
