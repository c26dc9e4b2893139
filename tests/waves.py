"""Made-up motion, and writers for the record formats, for tests and benchmarks."""

import numpy as np

from jishindo.formats import records
from jishindo.formats.archives import archive
from jishindo.formats.records.channel import Assumed


def plain(*columns, head="time,ns,ew,ud", delimiter=",", dt_s=0.01):
    rows = np.column_stack([*([np.arange(len(columns[0])) * dt_s] if dt_s else []), *columns])
    lines = [delimiter.join(f"{value:.8g}" for value in row) for row in rows]
    return "\n".join([*([head] if head else []), *lines, ""]).encode()


def channels_in(path):
    with path.open("rb") as stream:
        files = [member for member in archive.members(path.name, stream) if not records.is_plot(*member)]
    return [
        channel for name, data in files for channel in records.read_channels(name, data, Assumed(unit_gal=1))
    ]
