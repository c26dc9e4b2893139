"""The paper's own example."""

from typing import Any

from jishindo.examples import inline


def inputs() -> dict[str, Any]:
    return {
        "magnitude": 6.5,
        "depth_km": 20,
        "sites": inline(
            "name,ground,distance_km\n芝公園,gravel,21\n南砂,sand,16\n大島,clay,13\n", "sites.csv"
        ),
    }
