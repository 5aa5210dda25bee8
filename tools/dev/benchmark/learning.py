"""Steps of the learning environment, beside those of mobile-env's `large`, by CPU time."""

import importlib.util
import statistics
import time
from collections.abc import Iterator
from typing import Any

from ifco.scenarios.errors import InputError
from ifco.tools.dev.benchmark.gauges import Bench, Figure, median_ratio
from ifco.tools.live.environments import gym_env

PERIOD = {"scheme.update_period_s": 0.1, "scheme.delay_s": 0}
OWN_EPISODES, PEER_EPISODES = 10, 1


def learning(bench: Bench) -> Iterator[Figure]:
    if importlib.util.find_spec("mobile_env") is None:
        raise InputError("the part `learning` needs the peer: install ifco with the extra [bench]")
    from mobile_env.handlers.central import MComCentralHandler
    from mobile_env.scenarios.large import MComLarge

    own = gym_env("small", overrides=PERIOD | bench.overrides)
    peer = MComLarge({"handler": MComCentralHandler})
    steps_per_cpu_s(own, 1)  # loads the kernels
    ours, theirs = [], []
    for _ in range(bench.rounds):
        ours.append(steps_per_cpu_s(own, round(OWN_EPISODES * bench.length)))
        theirs.append(steps_per_cpu_s(peer, round(PEER_EPISODES * bench.length)))
    yield Figure("gym_env on small", statistics.median(ours), "steps a CPU-second")
    yield Figure("mobile-env large", statistics.median(theirs), "steps a CPU-second")
    yield Figure("gym_env against mobile-env", median_ratio(ours, theirs), "times", at_least=5)


def steps_per_cpu_s(env: Any, episodes: int) -> float:
    """Whole episodes of random actions, with their resets."""
    env.action_space.seed(0)
    steps, start_s = 0, time.process_time()
    for seed in range(max(episodes, 1)):
        env.reset(seed=seed)
        over = False
        while not over:
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            steps, over = steps + 1, terminated or truncated
    return steps / (time.process_time() - start_s)
