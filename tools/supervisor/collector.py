"""Python's cycle collector, in the processes that are ours alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Messages form no cycles, yet at the default pace looking for some costs 5% of a run."""
    gc.set_threshold(100_000)
    # Taking Numba and Matplotlib apart object by object would delay the exit by half a second.
    atexit.register(gc.freeze)
