"""Kiyono, Toki and Sato: design motion from a station's small earthquakes, summed over a fault."""

import math

CITATION = "Kiyono, Toki and Sato (清野・土岐・佐藤; our copy has no title)"


def moment_nm(magnitude: float) -> float:
    """M0 = 10^(1.5 Mw + 9.1), in N·m."""
    return float(10 ** (1.5 * magnitude + 9.1))


def moment_magnitude(moment_nm: float) -> float:
    """Mw = (log10 M0 - 9.1) / 1.5, for M0 in N·m."""
    return (math.log10(moment_nm) - 9.1) / 1.5
