"""The learning environments. Their libraries are imported only when one is made."""

import importlib.util
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import Source
from ifco.tools.live.episodes import Episodes, Reward
from ifco.tools.live.policy import Policy

if TYPE_CHECKING:
    from ifco.tools.live.one_controller import ControllerEnv
    from ifco.tools.live.per_site import SitesEnv


def gym_env(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    policy: type[Policy] | str | None = None,
    reward: Reward | None = None,
) -> "ControllerEnv":
    """A Gymnasium environment, in which one controller sets the powers of all sectors.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        overrides: Settings by dotted key, such as `{"scheme.update_period_s": 0.1}`.
        policy: A subclass of `Policy`, or `file.py:Class`, with other observations or actions.
        reward: A function from a `Delivery` to a number; by default its `utility`.
    """
    _require("gymnasium")
    from ifco.tools.live.one_controller import ControllerEnv

    return ControllerEnv(Episodes(scenario, overrides, policy, reward, per_site=False))


def parallel_env(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    policy: type[Policy] | str | None = None,
    reward: Reward | None = None,
) -> "SitesEnv":
    """A PettingZoo parallel environment. Agent `site_N` sees and steers only site N.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        overrides: Settings by dotted key, such as `{"scheme.update_period_s": 0.1}`.
        policy: A subclass of `Policy`, or `file.py:Class`, with other observations or actions.
        reward: A function from a `Delivery` to a number that all share, or to one per site; by
            default the whole network's `utility`.
    """
    _require("pettingzoo")
    from ifco.tools.live.per_site import SitesEnv

    return SitesEnv(Episodes(scenario, overrides, policy, reward, per_site=True))


def _require(package: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise InputError(f"this environment needs {package}: install ifco with the extra [rl]")
