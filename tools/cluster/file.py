"""The cluster file: which agents run on which host, and how each host is started."""

import ipaddress
import re
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, ValidationError, model_validator

from ifco.bus.sockets import check_address
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.formats import Format
from ifco.scenarios.scenario import blaming
from ifco.scenarios.schema.base import Section

FORMAT = Format()
SUPERVISOR_NAME = "supervisor"
MOST_HOSTS = 256
LARGEST_FILE_BYTES = 2**20

KindName = Literal["basestation", "transceiver", "terminal", "channel", "coordinator"]


def _check_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,62}", text, re.ASCII) or text.lower() == SUPERVISOR_NAME:
        raise InputError(
            f"{shown(text)} cannot name a host: use up to 63 letters, digits, dots and dashes, "
            f"and not {SUPERVISOR_NAME}"
        )
    return text


def _check_destination(text: str) -> str:
    if not re.fullmatch(r"\w[\w.@:/\[\]%-]*", text):
        raise InputError(f"{shown(text)} is not an ssh destination, such as user@machine")
    return text


def parse_sites(text: str) -> list[range]:
    ranges = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:(-)\s*(\d{0,9})\s*)?", part)
        if not found or (found[3] and int(found[3]) < int(found[1])):
            raise InputError(f'{shown(text)} is not a list of site numbers, such as "0-9, 12, 15-"')
        last = int(found[3] or sys.maxsize - 1) if found[2] else int(found[1])
        ranges.append(range(int(found[1]), last + 1))
    return ranges


def parse_ports(text: str) -> list[int]:
    """The first and the last."""
    found = re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", text, re.ASCII)
    if not found or not 0 < int(found[1]) <= int(found[2] or found[1]) < 2**16:
        raise InputError(f'{shown(text)} is not a port or a range of ports, such as "7451-7460"')
    return [int(found[1]), int(found[2] or found[1])]


def _check_ports(text: str) -> str:
    parse_ports(text)
    return text


def interface_and_port(address: str) -> tuple[str, int]:
    """Where to listen in order to be reached at an address."""
    machine, _, port = address.rpartition(":")
    try:
        ipaddress.ip_address(machine.strip("[]"))
    except ValueError:
        # A machine's own name often stands for its loopback address, which no other can reach.
        machine = "127.0.0.1" if machine == "localhost" else "0.0.0.0"
    return machine, int(port)


Address = Annotated[str, AfterValidator(check_address)]
Word = Annotated[str, Field(pattern=r"^[^\x00]*$")]
Command = Annotated[list[Word], Field(min_length=1)]


class HostEntry(Section):
    name: Annotated[str, AfterValidator(_check_name)]
    kinds: Annotated[list[KindName], Field(min_length=1)]
    sites: str | None = None
    start: Literal["ssh", "local", "hand"] = "ssh"
    ssh: Annotated[str, AfterValidator(_check_destination)] | None = None
    ifco: Command | None = None
    address: Address | None = None
    direct_address: Address | None = None
    direct_listen: Address | None = None

    @property
    def site_ranges(self) -> list[range] | None:
        return None if self.sites is None else parse_sites(self.sites)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sites is not None:
            parse_sites(self.sites)
        if (self.start == "ssh") != (self.ssh is not None):
            raise InputError('give either ssh = "user@machine", or start = "local" or "hand"')
        if self.direct_listen and not self.direct_address:
            raise InputError("direct_listen needs direct_address, where other hosts reach this one")
        return self


class TimeAndSizeLimits(Section):
    join_s: float = Field(default=120.0, gt=0, le=7 * 86_400)
    silence_s: float = Field(default=20.0, ge=1, le=86_400)
    message_mib: float = Field(default=64.0, ge=1, le=1024)


class Ssh(Section):
    command: Command = Field(default=["ssh"])
    options: list[Word] = Field(default=[])
    ifco: Command = Field(default=["ifco"])


class Cluster(Section):
    address: Address
    listen: Address | None = None
    keys: Word
    direct: bool = True
    direct_ports: Annotated[str, AfterValidator(_check_ports)] | None = None
    limits: TimeAndSizeLimits = TimeAndSizeLimits()
    ssh: Ssh = Ssh()
    host: Annotated[list[HostEntry], Field(min_length=1, max_length=MOST_HOSTS)]
    _path: Path = PrivateAttr()

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [host.name.lower() for host in self.host]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two hosts are named {twice[0]}")
        return self

    @property
    def path(self) -> Path:
        return self._path

    def key_path(self, name: str, suffix: str = ".key") -> Path:
        return self._path.parent / self.keys / f"{name}{suffix}"

    @property
    def listening_address(self) -> str:
        return "{}:{}".format(*interface_and_port(self.listen or self.address))


def read_cluster(path: Path) -> Cluster:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the cluster file: {error.strerror}") from None
    if len(data) > LARGEST_FILE_BYTES:
        raise InputError(f"{path}: a cluster file has at most {LARGEST_FILE_BYTES:,} bytes")
    utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return parse_cluster(data.decode("utf-16" if utf16 else "utf-8-sig", "replace"), path)


def parse_cluster(text: str, path: Path) -> Cluster:
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    with blaming(str(path)):
        version = values.pop("format", 1)
        values = FORMAT.upgraded(values, version)
    try:
        cluster = Cluster.model_validate(values)
    except ValidationError as error:
        faults = [f"{path}: {_explain(fault)}" for fault in error.errors()[:5]]
        raise InputError("\n".join(faults)) from None
    cluster._path = path
    return cluster


def _explain(fault: Any) -> str:
    place = fault["loc"]
    key = "".join(f"[{n + 1}]" if isinstance(n, int) else f".{n}" for n in place).lstrip(".")
    if fault["type"] == "extra_forbidden":
        sections = {"limits": TimeAndSizeLimits, "ssh": Ssh, "host": HostEntry}
        section: Any = sections[place[0]] if len(place) > 1 else Cluster
        return f"unknown key {shown(key)}{suggestion(place[-1], section.model_fields)}"
    cause = fault["msg"].removeprefix("Value error, ")
    return f"{key}: {cause}".removeprefix(": ")
