"""CURVE keys on disk. A private key is readable by its owner only."""

import os
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path

import tomli_w
import zmq
from zmq.utils import z85

from ifco.scenarios.errors import InputError
from ifco.scenarios.formats import Format

FORMAT = Format()
LARGEST_KEY_FILE_BYTES = 4096
KEY_END = b"\0"
"""Follows a key on an input that stays open."""


@dataclass(frozen=True)
class Key:
    """All that a process needs to join a run."""

    name: str
    address: str
    secret_key: str
    supervisor_key: str
    """The supervisor's public key."""

    def __repr__(self) -> str:
        return f"Key({self.name!r})"

    @classmethod
    def generate(cls, name: str, address: str, supervisor: "Key | None" = None) -> "Key":
        public, secret = (key.decode() for key in zmq.curve_keypair())
        return cls(name, address, secret, supervisor.supervisor_key if supervisor else public)

    @property
    def public_key(self) -> str:
        return zmq.curve_public(self.secret_key.encode()).decode()

    def to_bytes(self) -> bytes:
        return tomli_w.dumps({"format": FORMAT.version} | asdict(self)).encode()

    @classmethod
    def from_bytes(cls, data: bytes, source: str) -> "Key":
        try:
            values = tomllib.loads(data.decode())
            version = values.pop("format")
            values = FORMAT.upgraded(values, version)
            key = cls(**values)
        except InputError as error:
            raise InputError(f"{source}: key {error}") from None
        except (ValueError, TypeError, KeyError):
            key = None
        texts = key and all(isinstance(value, str) for value in values.values())
        if not (key and texts and _is_key(key.secret_key) and _is_key(key.supervisor_key)):
            raise InputError(f"{source}: not a .key file made by `ifco cluster init`")
        return key

    def save(self, folder: Path) -> None:
        """Write NAME.key, private from its first byte, and NAME.pub."""
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        with open(os.open(folder / f"{self.name}.key", flags, 0o600), "wb") as file:
            file.write(self.to_bytes())
        (folder / f"{self.name}.pub").write_text(self.public_key + "\n")


def read_key(path: Path) -> Key:
    key = Key.from_bytes(_read(path), str(path))
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise InputError(f"{path}: others have access to this private key; run `chmod 600` on it")
    return key


def read_key_from_input() -> tuple[Key, bool]:
    """The key on standard input, and whether `KEY_END` followed it."""
    data = b""
    while KEY_END not in data and len(data) < LARGEST_KEY_FILE_BYTES and (more := os.read(0, 512)):
        data += more
    text, end, _ = data.partition(KEY_END)
    return Key.from_bytes(text, "standard input"), bool(end)


def read_public_key(path: Path) -> str:
    text = _read(path).decode(errors="replace").strip()
    if not _is_key(text):
        raise InputError(f"{path}: not a public key made by `ifco cluster init`")
    return text


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_KEY_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read the key: {error.strerror}") from None


def _is_key(text: str) -> bool:
    try:
        return len(text) == 40 and z85.encode(z85.decode(text)).decode() == text
    except Exception:  # z85 raises KeyError, ValueError or struct.error
        return False
