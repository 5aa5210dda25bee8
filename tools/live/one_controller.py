"""The Gymnasium environment."""

from typing import Any

import gymnasium

from ifco.tools.launch.plottable import PlottableRun
from ifco.tools.live.episodes import Episodes


class ControllerEnv(gymnasium.Env[Any, Any]):
    """`reset(seed=s)` starts the first drop of the scenario with that `seed`."""

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self.observation_space = episodes.policy.observation_space(episodes.views[0])
        self.action_space = episodes.policy.action_space(episodes.views[0])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        [observation], seed = self._episodes.reset(seed, self.np_random)
        return observation, {"seed": seed}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        [observation], [reward], over, info = self._episodes.step([action])
        return observation, reward, False, over, info

    def result(self) -> PlottableRun:
        """End the episode, if it is not over, and return what it measured."""
        return self._episodes.result()
