"""Random streams keyed by seed, drop, purpose and entity, so that no draw depends on another."""

import hashlib

import numpy as np

from ifco.channel.compiled import brief_kernel, kernel


def stream_key(seed: int, drop: int, purpose: str, entity: int = 0) -> int:
    """A 63-bit key, the same on every platform."""
    name = f"{seed}/{drop}/{purpose}/{entity}".encode()
    return int.from_bytes(hashlib.blake2b(name, digest_size=8).digest(), "little") >> 1


def generator(seed: int, drop: int, purpose: str, entity: int = 0) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, drop, purpose, entity))


@brief_kernel
def subkey(key: int, counter: int) -> int:
    """Output number `counter` of the SplitMix64 sequence seeded with `key`, cut to 63 bits.

    It is mix(key + (counter + 1) · 2⁶⁴ / φ), with the golden ratio φ (Steele et al., 2014).
    """
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def uniform(key: int, counter: int) -> float:
    """Draw number `counter` of a stream, in [0, 1): the top 53 bits of `subkey` times 2⁻⁵³."""
    return (subkey(key, counter) >> 10) * 2.0**-53
