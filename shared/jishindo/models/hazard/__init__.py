"""The hazard integral: from sources and a ground-motion model to annual rates of exceedance."""
