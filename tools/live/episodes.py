"""What both learning environments do: a drop is an episode, and a decision a step."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifco.agents.coordination.registry import make_scheme, scheme_class
from ifco.bus.errors import RunError
from ifco.channel.network import build_network
from ifco.scenarios import keys
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import Source, load
from ifco.tools.console.caution import warn
from ifco.tools.launch import plan
from ifco.tools.launch.plottable import PlottableRun
from ifco.tools.live.policy import Policy
from ifco.tools.live.simulation import SteppedRun
from ifco.tools.live.stepping import Delivery

Reward = Callable[[Delivery], ArrayLike]
ONE_AGENT = {"execution.terminals_per_agent": 1_000_000}
"""For all terminals, which is the fastest in one process."""


class Episodes:
    def __init__(
        self,
        scenario: Source,
        overrides: Mapping[str, Any] | None,
        policy: type[Policy] | str | None,
        reward: Reward | None,
        per_site: bool,
    ) -> None:
        given = keys.flatten(overrides or {})
        if "scheme.name" in given:
            raise InputError("scheme.name: an environment's scheme is its `policy`")
        if not (reward is None or callable(reward)):
            raise InputError(f"reward must be a function of a Delivery, not {reward!r}")
        for key in sorted({"seed", "drops"} & set(given)):
            warn(f"{key} has no effect: an episode is one drop, with the seed of reset()")
        own = {**plan.OUTSIDE, "scheme.name": policy or "powers", "drops": 1} | ONE_AGENT
        planned = plan.run(load(scenario, overrides), own)
        self._scenario = planned.variants[0].scenario
        if policy and not issubclass(scheme_class(self._scenario), Policy):
            raise InputError(f"policy must be a subclass of ifco.Policy, not {policy!r}")
        plan.validate(planned.variants)
        self._reward = reward or Delivery.utility
        self._network = build_network(self._scenario)
        self.policy = self._as_policy(make_scheme(self._scenario, self._network))
        if type(self.policy).act is not Policy.act and self.policy.per_site != per_site:
            name = type(self.policy).__name__
            warn(f"to act as a scheme as it does here, {name} needs per_site = {per_site}")
        self.views = self.policy._views(per_site)
        self._run: SteppedRun | None = None

    def reset(self, seed: int | None, random: np.random.Generator) -> tuple[list[Any], int]:
        """The first observation of each agent, and the scenario's seed."""
        seed = int(random.integers(2**63)) if seed is None else int(seed)
        self._run = run = SteppedRun(self._scenario.with_overrides({"seed": seed}))
        if run.decision is None:
            raise RunError(f"{self._scenario.name}: no terminal is present at any decision")
        self.policy = self._as_policy(run.drop.coordinator.scheme)
        return self.policy._observations(run.decision.reports, self.views), seed

    def step(self, actions: Sequence[Any]) -> tuple[list[Any], list[float], bool, dict[str, Any]]:
        """Observations and rewards by agent, whether the drop is over, and the `info`."""
        if (run := self._run) is None or run.decision is None:
            raise RunError("no episode is in progress: call reset()")
        delivery = run.step(self.policy._powers_of(actions, self.views))
        rewards = np.asarray(returned := self._reward(delivery))
        if rewards.dtype.kind not in "biuf" or rewards.shape not in ((), (len(self.views),)):
            wanted = "a number" + f", or {len(self.views)} of them" * (len(self.views) > 1)
            found = f"an array of shape {rewards.shape}" if rewards.shape else repr(returned)
            raise RunError(f"reward must return {wanted}, not {found}")
        rewards = rewards.astype(float)
        following = run.decision
        # No reports follow the last decision, so its own are seen again.
        seen = self.policy._observations((following or delivery).reports, self.views)
        info = {"aggregate_throughput_bps": float(delivery.throughput_bps.sum())}
        return seen, np.broadcast_to(rewards, len(self.views)).tolist(), not following, info

    def result(self) -> PlottableRun:
        if (run := self._run) is None:
            raise RunError("no episode has begun: call reset()")
        return run.result()

    def _as_policy(self, scheme: Any) -> Policy:
        return scheme if isinstance(scheme, Policy) else Policy(scheme.settings, self._network)
