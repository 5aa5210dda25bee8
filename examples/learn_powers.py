"""Learn power control with NumPy alone, and judge it on drops that it has not seen.

python examples/learn_powers.py [ROUNDS]
"""

import sys

import numpy as np

import ifco

SETTINGS = {"scheme.update_period_s": 0.1, "scheme.delay_s": 0, "scheme.partitions": 3}
ROUNDS, NOISE, RATE = 300, 0.08, 0.05
TEST_SEEDS = range(1000, 1020)


def linear(weights, observation):
    """All sectors share the weights: a column for their own band, and one for the other two."""
    band, features = np.split(observation.reshape(-1, 12), [3], axis=1)
    relative = (features - features.mean(axis=0)) / (features.std(axis=0) + 0.01)
    own, other = (1 / (1 + np.exp(-relative @ weights[1:] - weights[0]))).T
    return np.where(band, own[:, None], other[:, None]).ravel()


def play(env, seed, act):
    """The mean reward of one episode."""
    (observation, _), rewards, over = env.reset(seed=seed), [], False
    while not over:
        observation, reward, _, over, _ = env.step(act(observation))
        rewards.append(reward)
    return np.mean(rewards)


def train(rounds):
    """An evolution strategy. Opposite changes meet the same drop, so that luck cancels."""
    env = ifco.gym_env("small", overrides=SETTINGS | {"warmup_s": 0, "duration_s": 1})
    random, weights, spread = np.random.default_rng(0), np.zeros((10, 2)), None
    for number in range(rounds):
        change, seed = random.normal(size=weights.shape), int(random.integers(10**6, 10**9))
        change[0] *= 3  # The two constants set the pattern, and the rest only adjust it.
        plus, minus = (
            play(env, seed, lambda seen, w=weights + sign * NOISE * change: linear(w, seen))
            for sign in (1, -1)
        )
        gain = plus - minus
        spread = gain**2 if spread is None else 0.95 * spread + 0.05 * gain**2
        weights += RATE * (1 - number / rounds) * gain / np.sqrt(spread + 1e-12) * change
        if number % 50 == 49:
            print(f"round {number + 1} of {rounds}", flush=True)
    return weights


def judge(weights, seeds):
    env = ifco.gym_env("small", overrides=SETTINGS)
    env.action_space.seed(0)
    learned = np.array([play(env, seed, lambda seen: linear(weights, seen)) for seed in seeds])
    print(f"learned: a reward of {learned.mean():.3f} on {len(seeds)} unseen drops")
    rivals = {
        "full power": lambda _: env.action_space.high,
        "random": lambda _: env.action_space.sample(),
    }
    for name, act in rivals.items():
        lead = learned - [play(env, seed, act) for seed in seeds]
        error = lead.std(ddof=1) / np.sqrt(len(seeds))
        wins = f"ahead in {(lead > 0).sum()}"
        print(f"  over {name}: {lead.mean():+.3f} (standard error {error:.3f}), {wins}")


class Learned(ifco.Policy):
    def act(self, observation, seed):
        return linear(np.array(self.settings.custom["weights"]), observation)


if __name__ == "__main__":
    weights = train(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
    judge(weights, TEST_SEEDS)
    overrides = SETTINGS | {"drops": 10, "custom.weights": weights}
    print(ifco.compare("small", ["reuse1", "reuse3", "soft-reuse", Learned], overrides=overrides))
