"""The shaking between and at meters, given whatever has been reported. docs/shaking-method.md explains it."""

from jishindo.models.shaking.field import Estimates, Field
from jishindo.models.shaking.inference import fit
from jishindo.models.shaking.observations import Hypocentre, Regions, Stations, Unlisted, class_bounds

__all__ = ["Estimates", "Field", "Hypocentre", "Regions", "Stations", "Unlisted", "class_bounds", "fit"]
