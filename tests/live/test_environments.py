import runpy
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from tiny import tiny

import ifco

SHORT = {"scheme.update_period_s": 0.05, "scheme.delay_s": 0, "warmup_s": 0, "duration_s": 0.15}
STANDARDS = [{}, {"link.standard": "lte"}, {"link.standard": "nr", "traffic.model": "files"}]


def short(changes=None):
    return tiny(SHORT | (changes or {}))


class Muting(ifco.Policy):
    """Each agent sees how much its terminals received, and mutes one of its sectors."""

    def observation_space(self, sectors):
        return gymnasium.spaces.Box(0, np.inf, (1,), np.float64)

    def action_space(self, sectors):
        return gymnasium.spaces.Discrete(len(sectors))

    def observe(self, reports, sectors):
        assert set(reports.serving) == set(sectors)
        return np.array([reports.received_bps.sum()], np.float64)

    def act(self, observation, seed):
        return int(observation[0]) % 3

    def to_powers(self, action, sectors):
        return np.outer(np.arange(len(sectors)) != action, np.ones(self.partitions))


class MutingPerSite(Muting):
    per_site = True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("changes", STANDARDS)
def test_the_libraries_own_checks(changes):
    scenario = short(changes | {"scheme.update_period_s": 0.02, "duration_s": 0.04})
    env = ifco.gym_env(scenario)
    with pytest.warns(UserWarning, match="not having a spec"):
        check_env(env)
    parallel_api_test(ifco.parallel_env(scenario))
    parallel_seed_test(partial(ifco.parallel_env, scenario))


def test_vector_environments_agree_and_start_new_drops():
    def play(vector):
        envs = vector([partial(ifco.gym_env, short())] * 2)
        envs.action_space.seed(1)
        seen = [envs.reset(seed=5)[0]]
        steps = [envs.step(envs.action_space.sample()) for _ in range(4)]
        envs.close()
        assert [step[3].all() for step in steps] == [False, False, True, False]
        return np.array(seen + [step[0] for step in steps]), [step[1] for step in steps]

    seen, rewards = play(gymnasium.vector.SyncVectorEnv)
    np.testing.assert_equal(play(gymnasium.vector.AsyncVectorEnv), (seen, rewards))
    assert len({it.tobytes() for it in (*seen[0], *seen[4])}) == 4


def test_the_default_observation_against_a_plain_one():
    taken = ifco.snapshot(short({"scheme.name": "powers"}), time_s=0.1)
    policy, reports = ifco.Policy(taken.scheme.settings, taken.scheme.network), taken.reports
    seen = policy.observe(reports, np.arange(21, dtype=np.int32)).reshape(21, 12)
    for sector, row in enumerate(seen):
        own = reports.serving == sector
        geometry, rates = np.sort(reports.geometry_db[own]), np.sort(reports.received_bps[own])
        snr_db = 10 * np.log10(np.sort(reports.serving_snr[own])[2])
        plain = [*np.eye(3)[sector % 3], 4 / 14, 1, snr_db / 60, *geometry[[0, 2, 3]] / 30]
        plain += list(np.log10(np.maximum(rates[[0, 2, 3]], 1) / 1e6) / 2)
        assert row == pytest.approx(np.clip(plain, -1, 1), abs=1e-6)


def test_a_policy_does_in_compare_what_it_did_in_its_environment():
    scenario = short({"seed": 7})
    env = ifco.gym_env(scenario, policy=Muting, reward=lambda it: it.delivered_bytes.sum())
    (seen, _), over, total_bytes = env.reset(seed=7), False, 0
    while not over:
        seen, reward, _, over, _ = env.step(int(seen[0]) % 3)
        total_bytes += reward
    sites = ifco.parallel_env(scenario, policy=MutingPerSite, reward=lambda _: range(7))
    seen, _ = sites.reset(seed=7)
    while sites.agents:
        seen, rewards, *_ = sites.step({agent: int(it[0]) % 3 for agent, it in seen.items()})
    assert rewards == {f"site_{n}": n for n in range(7)}

    study = ifco.compare(scenario, ["reuse1", Muting, MutingPerSite], progress=False)
    digests = [summary["digest"] for summary in study.summary]
    assert digests[1:] == [it.result().summary["digest"] for it in (env, sites)]
    assert len(set(digests)) == 3
    assert study.summary[1]["aggregate_throughput_bps"] == pytest.approx(8 * total_bytes / 0.15)


def test_mistakes_are_named():
    with pytest.raises(ifco.InputError, match=r"subclass of ifco\.Policy"):
        ifco.gym_env(short(), policy="distributed")
    with pytest.warns(UserWarning, match="Muting needs per_site = True"):
        ifco.parallel_env(short(), policy=Muting)
    env = ifco.gym_env(short(), reward=lambda it: it.throughput_bps)
    with pytest.raises(ifco.RunError, match=r"call reset\(\)"):
        env.step(np.ones(84))
    env.reset(seed=0)
    with pytest.raises(ifco.RunError, match="needs 84 powers, not 3"):
        env.step(np.ones(3))
    with pytest.raises(ifco.RunError, match="reward must return a number"):
        env.step(np.ones(84))
    with pytest.raises(ifco.InputError, match="reward must be a function"):
        ifco.gym_env(short(), reward="utility")
    with pytest.warns(UserWarning, match="seed has no effect"):
        env = ifco.gym_env(short(), overrides={"seed": 5}, reward=lambda it: None)
    env.reset(seed=0)
    with pytest.raises(ifco.RunError, match="a number, not None"):
        env.step(np.ones(84))


def test_the_example_trains_and_its_policy_runs():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "learn_powers.py"))
    weights = example["train"](rounds=1)
    assert weights.all()
    own = {"scheme.name": example["Learned"], "scheme.partitions": 3, "custom.weights": weights}
    assert ifco.run(short(own), progress=False).complete
