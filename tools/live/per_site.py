"""The PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import Space
from pettingzoo import ParallelEnv

from ifco.bus.errors import RunError
from ifco.tools.launch.plottable import PlottableRun
from ifco.tools.live.episodes import Episodes

ByAgent = dict[str, Any]


class SitesEnv(ParallelEnv):  # type: ignore[misc]
    """`reset(seed=s)` starts the first drop of the scenario with that `seed`."""

    def __init__(self, episodes: Episodes) -> None:
        self._episodes, self._random = episodes, np.random.default_rng()
        self.metadata, self.render_mode = {"name": "ifco_v0", "render_modes": []}, None
        self.possible_agents = [f"site_{site}" for site in range(len(episodes.views))]
        self.agents: list[str] = []
        self.observation_spaces = self._named(
            map(episodes.policy.observation_space, episodes.views)
        )
        self.action_spaces = self._named(map(episodes.policy.action_space, episodes.views))

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]  # type: ignore[no-any-return]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]  # type: ignore[no-any-return]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        observations, seed = self._episodes.reset(seed, self._random)
        self.agents = list(self.possible_agents)
        return self._named(observations), {agent: {"seed": seed} for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if idle := [agent for agent in self.agents if agent not in actions]:
            raise RunError(f"the actions are refused: there is none for {idle[0]}")
        agents = self.agents
        observations, rewards, over, info = self._episodes.step([actions[it] for it in agents])
        self.agents = [] if over else agents
        ended, cut = dict.fromkeys(agents, False), dict.fromkeys(agents, over)
        infos = {agent: dict(info) for agent in agents}
        return self._named(observations), self._named(rewards), ended, cut, infos

    def result(self) -> PlottableRun:
        """End the episode, if it is not over, and return what it measured."""
        return self._episodes.result()

    def _named(self, values: Any) -> ByAgent:
        return dict(zip(self.possible_agents, values, strict=True))
