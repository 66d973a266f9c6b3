"""Random numbers that no release of NumPy or SciPy can change."""

import math

import numpy as np
from numpy.typing import NDArray

from lpx.arrays import Vector


class RandomStream:
    """The random numbers of one problem, which no upgrade of NumPy can change.

    `Family.generate` is given one. NumPy promises a fixed stream for a bit generator's raw output
    but not for the methods of `Generator`, so every law here is derived from raw bits.

    Args:
        seed: The seed of the experiment.
        index: The number of the problem, from 0. Each has a stream of its own.

    Example:
        >>> import lpx
        >>> stream = lpx.RandomStream(seed=1, index=0)
        >>> stream.normal(2, 3).shape
        (2, 3)
        >>> stream.integers(10, count=4).tolist()
        [9, 2, 8, 0]
    """

    def __init__(self, seed: int, index: int) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,)))

    def uniform(self, *shape: int) -> Vector:
        """An array of this shape, uniform on the open interval (0, 1)."""
        top_bits = self._bits.random_raw(math.prod(shape)) >> np.uint64(12)
        return ((top_bits + 0.5) * 2.0**-52).reshape(shape)

    def integers(self, limit: int, count: int) -> NDArray[np.int64]:
        """`count` integers from 0 to `limit` - 1, drawn with replacement."""
        # The bias is below limit / 2^64.
        return (self._bits.random_raw(count) % np.uint64(limit)).astype(np.int64)

    def normal(self, *shape: int) -> Vector:
        """An array of this shape, standard normal. Its last bit may depend on the platform."""
        radius = np.sqrt(-2 * np.log(self.uniform(*shape)))
        return radius * np.cos(2 * np.pi * self.uniform(*shape))

    def jitter(self, values: Vector) -> Vector:
        """A copy of `values`, each moved at random by up to two units in the last place."""
        return values * (1 + 2.0**-51 * (2 * self.uniform(*values.shape) - 1))
