"""Names for the array types that the whole package uses."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]


def norm(vector: Vector) -> float:
    """The Euclidean norm, as a plain float."""
    return float(np.linalg.norm(vector))
