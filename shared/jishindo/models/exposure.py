"""Residents by intensity class."""

import numpy as np
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS, class_index


def residents_by_class(intensity: Floats, residents: Floats, group: NDArray[np.intp], groups: int) -> Floats:
    """
    As (groups, classes). A cell counts whole in the class that the map shows for it: sharing it out by
    chance would put many times too many people in class 7.
    """
    classes = len(CLASS_LABELS)
    totals = np.bincount(group * classes + class_index(intensity), residents, groups * classes)
    return totals.astype(float).reshape(groups, classes)
