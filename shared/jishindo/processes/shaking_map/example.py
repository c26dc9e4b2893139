"""Twelve stations of the 2016 Kumamoto earthquake, as JMA published them, and its hypocentre."""

from typing import Any

from jishindo.processes.site_estimate import example


def inputs() -> dict[str, Any]:
    return {"reports": [example.inputs()["table"]], "hypocentre": [32.755, 130.763, 12]}
