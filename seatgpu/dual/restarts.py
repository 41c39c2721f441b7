"""What all engines share about a restart: its random start, its recoveries, and when it begins anew."""

from seatgpu.kernels.jit import inline
from seatgpu.kernels.random import Integers, mix

BLOCK = 25  # iterations; recoveries and restarts happen only between blocks
NEAR_AGREEMENT = 0.12  # the share of guests in disagreement under which T is worth a recovery
LAMBDA_RANGE = 0.35  # Λ starts uniform over this width, for a standard deviation of 0.1


@inline
def start_noise(key: Integers, life: Integers, table: Integers, guest: Integers) -> Integers:
    """24 random bits for a cell at the start of a restart's ``life``.

    A hash in place of a generator gives all engines the same starts, in any chunk and on any device.
    """
    return mix(mix(mix(key + life) + table) + guest) >> 8


@inline
def recovery_period(n: Integers) -> Integers:
    """Iterations between recoveries, which cost about n/4 iterations each."""
    return BLOCK * (1 + n // 30)


@inline
def patience(n: Integers) -> Integers:
    """The iterations without a better plan after which a restart begins anew."""
    return 100 + n * n // 4
