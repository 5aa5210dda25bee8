"""The peer: CRRM, the fastest Python simulator we know, on a network of the paper's size."""

import importlib.util
import subprocess
import time

import numpy as np

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.child import python_command

STEPS = 400
TERMINALS = 513


def peer_steps_per_s() -> float:
    """Measured in a process of its own, as its users run it."""
    if importlib.util.find_spec("CRRM") is None:
        raise InputError("the part `speed` needs the peer: install ifco with the extra [bench]")
    done = subprocess.run(python_command(__name__), capture_output=True, text=True)
    if done.returncode:
        raise RunError(f"the peer failed: {done.stderr[-500:]}")
    return float(done.stdout.split()[-1])


def _measure() -> float:
    """The best of three. A step moves all terminals and finds every throughput anew."""
    import CRRM

    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    rings = [[0], turns, 2 * turns, turns + np.roll(turns, 1)]
    sites = 1400 * np.concatenate(rings)
    random = np.random.default_rng(0)
    bearing, heading = np.exp(2j * np.pi * random.random((2, TERMINALS)))
    radius_m = 700 * random.uniform(0.005, 1, TERMINALS) ** 0.5
    places = np.resize(sites, TERMINALS) + radius_m * bearing
    stride_xy_m = 30 / 3.6 * 0.005 * np.column_stack([heading.real, heading.imag])
    parameters = CRRM.Parameters(
        cell_locations=[(site.real, site.imag, 25.0) for site in sites],
        n_sectors=3,
        n_subbands=1,
        bw_MHz=10.0,
        ue_initial_locations=np.column_stack([places.real, places.imag, np.full(TERMINALS, 1.5)]),
        pathloss_model_name="UMa",
        LOS=False,
        shadow_fading=True,
        smart_update=False,
    )
    peer, terminals, durations_s = CRRM.Simulator(parameters), list(range(TERMINALS)), []
    for _ in range(3):
        start_s = time.perf_counter()
        for _ in range(STEPS):
            peer.move_ue_locations(terminals, stride_xy_m)
            peer.get_UE_throughputs()
        durations_s.append(time.perf_counter() - start_s)
    return STEPS / min(durations_s)


if __name__ == "__main__":
    print(_measure())
