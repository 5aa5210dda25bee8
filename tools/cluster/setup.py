"""Writes a new cluster file and its keys."""

import json
import re
import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from ifco.bus.keys import Key, read_key
from ifco.scenarios.errors import InputError
from ifco.tools.cluster.file import (
    FORMAT,
    MOST_HOSTS,
    SUPERVISOR_NAME,
    Cluster,
    Ssh,
    TimeAndSizeLimits,
    parse_cluster,
    read_cluster,
)

DEFAULT_PORT = 7450

HEAD = """\
format = {format}
address = {address}  # where hosts reach the machine on which you type `ifco run`
keys = {keys}
direct = true  # hosts talk to each other; for a firewall, add direct_ports = "7451-7460"

[limits]
join_s = {limits.join_s:g}  # for all hosts to arrive
silence_s = {limits.silence_s:g}  # a longer cut or freeze ends the run

[ssh]
options = []  # such as ["-p", "2222"]
ifco = {ifco}  # the command on the hosts, such as ["venv/bin/ifco"]

# A host is one process. Hosts share the sites by place, unless they say sites = "0-9, 12".
"""


def create_cluster(
    path: Path, machines: Sequence[str] = (), by_hand: int = 0, address: str | None = None
) -> Cluster:
    """One host for each ssh destination and `by_hand` more; with neither, two on this machine."""
    if len(machines) + by_hand > MOST_HOSTS:
        raise InputError(f"a cluster has at most {MOST_HOSTS} hosts")
    starts = [(_name_of(it), f"ssh = {_toml(it)}") for it in machines]
    starts += [("host", 'start = "hand"')] * by_hand
    address = address or (socket.gethostname() if starts else "127.0.0.1")
    if not re.search(r":\d+$", address):
        address += f":{DEFAULT_PORT}"
    text = HEAD.format(
        format=FORMAT.version,
        address=_toml(address),
        keys=_toml(f"{path.stem}-keys"),
        limits=TimeAndSizeLimits(),
        ifco=_toml(Ssh().ifco),
    )
    text += _host_tables(starts or [("host", 'start = "local"')] * 2)
    cluster = parse_cluster(text, path)
    for taken in (path, cluster.key_path(SUPERVISOR_NAME).parent):
        if taken.exists():
            raise InputError(f"{taken} already exists; remove it, or choose another --out")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write the cluster file: {error.strerror}") from None
    create_missing_keys(cluster)
    return cluster


def create_relayed_cluster(
    path: Path, port: int, hosts: Sequence[dict[str, int]], **settings: Any
) -> None:
    """Hosts on this machine, each given as its addresses' keys and their ports on loopback."""
    head = {"address": f"127.0.0.1:{port}", "keys": "keys"} | settings
    tables = [{key: f"127.0.0.1:{port}" for key, port in host.items()} for host in hosts]
    starts = [("host", tomli_w.dumps({"start": "local"} | table).strip()) for table in tables]
    path.write_text(tomli_w.dumps(head) + _host_tables(starts))
    create_missing_keys(read_cluster(path))


def _host_tables(starts: list[tuple[str, str]]) -> str:
    text, stems = "", [stem for stem, _ in starts]
    for n, (stem, start) in enumerate(starts):
        numbered = stems.count(stem) > 1 or stem in ("host", SUPERVISOR_NAME)
        name = f"{stem}-{stems[: n + 1].count(stem)}" if numbered else stem
        kinds = ["basestation", "transceiver", "terminal", "channel"]
        kinds += ["coordinator"] * (n == len(starts) - 1)
        text += f"\n[[host]]\nname = {_toml(name)}\n{start}\nkinds = {_toml(kinds)}\n"
    return text


def _name_of(destination: str) -> str:
    machine = destination.rpartition("@")[2].removeprefix("ssh://").lower()
    return re.sub(r"[^a-z0-9.]+", "-", machine).strip("-.")[:50] or "host"


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def create_missing_keys(cluster: Cluster) -> list[Path]:
    """Give a key to the supervisor and to each host that has none. Return the new files."""
    own_path, created = cluster.key_path(SUPERVISOR_NAME), []
    folder = own_path.parent
    if not folder.exists():
        folder.mkdir(mode=0o700, parents=True)
        (folder / ".gitignore").write_text("*\n")
    if not own_path.exists():
        if any(cluster.key_path(host.name, ".pub").exists() for host in cluster.host):
            raise InputError(f"{own_path} is missing; remove {folder} to make all keys anew")
        Key.generate(SUPERVISOR_NAME, cluster.address).save(folder)
        created.append(own_path)
    own = read_key(own_path)
    for host in cluster.host:
        if not any(cluster.key_path(host.name, suffix).exists() for suffix in (".pub", ".key")):
            Key.generate(host.name, host.address or cluster.address, own).save(folder)
            created.append(cluster.key_path(host.name))
    return created
