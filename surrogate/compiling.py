"""How our loops are compiled."""

from numba import njit

# Everything that lets loops vectorise, short of reordering sums or assuming that nothing is infinite.
compiled = njit(cache=True, error_model="numpy", fastmath={"contract", "nsz", "arcp"})
