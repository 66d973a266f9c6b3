"""Names for the array types that the whole package uses."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]


def norm(vector: Vector) -> float:
    """The Euclidean norm, as a plain float."""
    return float(np.linalg.norm(vector))


def unit_of(data: Vector) -> float:
    """What absolute errors are measured against: 1, unless all the data are smaller."""
    return min(1.0, float(np.abs(data).max(initial=0))) or 1.0
