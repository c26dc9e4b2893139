"""record-analysis through the service: `python -m benchmarks.record_analysis`."""

import tempfile
import zipfile
from pathlib import Path

from benchmarks.measure import heading, peak_mb, row, seconds
from jishindo.examples.made_up import knet_set, quake
from tests.support import Service


def made_up_archive(path: Path, count: int) -> Path:
    """K-NET files of 120 s at 100 Hz. Twenty different records take turns, under new station codes."""
    patterns = [knet_set(quake(seed, 12_000, 50 + 30 * seed, 1 + seed % 7)) for seed in range(20)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(count):
            for name, data in patterns[number % len(patterns)].items():
                code = f"S{number:05}"
                archive.writestr(name.replace("TST001", code), data.replace(b"TST001", code.encode()))
    return path


def main() -> None:
    heading()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one, thousand, many = (made_up_archive(folder / f"{count}.zip", count) for count in (1, 1000, 10_000))
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}

        def timed(service: Service, path: Path, output: str = "measures") -> float:
            return seconds(lambda: service.run("record-analysis", records=path).read(output))

        with (
            Service(folder / "one", workers=1, **cache) as single,
            Service(folder / "two", workers=2, **cache) as double,
        ):
            row("One record, the moment that a new installation is ready", f"{timed(single, one):.1f} s")
            row("One record after that", f"{min(timed(single, one) for _ in range(5)):.2f} s")
            # In turns, and the best of each: the machine's own speed drifts.
            single_s, double_s = map(
                min, zip(*((timed(single, thousand), timed(double, thousand)) for _ in range(3)), strict=True)
            )
            gain = single_s / double_s
            row(
                "1,000 records",
                f"{single_s:.1f} s on 1 worker, {double_s:.1f} s on 2: {gain:.2f} ×",
                "1.7 ×",
                gain >= 1.7,
            )
            row("Largest process", f"{peak_mb(double):.0f} MB", "600 MB", peak_mb(double) < 600)
            row("10,000 records on 2 workers, with the report", f"{timed(double, many, 'report'):.0f} s")
            row("Largest process", f"{peak_mb(double):.0f} MB", "600 MB", peak_mb(double) < 600)


if __name__ == "__main__":
    main()
