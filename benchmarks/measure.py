"""Timing, memory and reporting for the benchmarks."""

import platform
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from tests.support import Service


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_mb(service: Service) -> float:
    """The highest resident size that any of the service's processes has reached, as Linux recorded it."""
    pids = [service.process.pid, *(process.pid for process in service.descendants())]
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return max(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) for status in statuses) * 1024 / 1e6


def heading() -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model[1] if model else platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}\n"
    )
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")


def row(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    print(f"| {work} | {measured} | {target} | {'' if met is None else 'yes' if met else 'NO'} |", flush=True)
