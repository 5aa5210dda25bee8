"""The hosts of a cluster file, and the broker that they reach."""

import os
import shlex

from ifco.bus.agent import System
from ifco.bus.diagnostics import note
from ifco.bus.direct import Terms
from ifco.bus.host import Placement
from ifco.bus.keys import KEY_END, read_key, read_public_key
from ifco.bus.sockets import Broker, Wire
from ifco.scenarios.errors import InputError
from ifco.tools.cluster.file import (
    SUPERVISOR_NAME,
    Cluster,
    HostEntry,
    interface_and_port,
    parse_ports,
)
from ifco.tools.supervisor.child import Child, python_command, python_environment
from ifco.tools.supervisor.crew import Crew, Limits
from ifco.tools.supervisor.placement import Assignment, place


class ClusterCrew(Crew):
    def __init__(self, cluster: Cluster) -> None:
        stated = cluster.limits
        limits = Limits(stated.join_s, stated.silence_s, round(stated.message_mib * 2**20))
        super().__init__([host.name for host in cluster.host], limits)
        self._cluster = cluster
        self._own_key = read_key(cluster.key_path(SUPERVISOR_NAME))
        self._allowed = [read_public_key(cluster.key_path(name, ".pub")) for name in self.names]
        started = [host.name for host in cluster.host if host.start != "hand"]
        self._keys = {name: read_key(cluster.key_path(name)) for name in started}

    def open(self) -> Wire:
        listen, secret = self._cluster.listening_address, self._own_key.secret_key
        self._broker = Broker(listen, secret, self._allowed, self.limits.message_bytes)
        return self._broker

    def start(self) -> None:
        for host in self._cluster.host:
            if host.name in self._keys:
                environment = python_environment() if host.start == "local" else None
                secret = self._keys[host.name].to_bytes() + KEY_END
                self.children[host.name] = Child(host.name, self.command(host), environment, secret)

    def command(self, host: HostEntry) -> list[str]:
        """The key is not in it: every user of a machine can read command lines."""
        address, ssh = host.address or self._cluster.address, self._cluster.ssh
        arguments = ["host", "-", f"--address={address}", f"--wait={self.limits.join_s:g}"]
        if host.start == "local":
            return python_command("ifco") + arguments
        level = ["env", f"IFCO_LOG={os.environ['IFCO_LOG']}"] if "IFCO_LOG" in os.environ else []
        # ssh obeys the first value of an option, so the cluster file can change only the last.
        return [
            *ssh.command,
            *["-T", "-o", "StrictHostKeyChecking=yes", "-o", "BatchMode=yes"],
            *ssh.options,
            *["-o", f"ServerAliveInterval={max(1, round(self.limits.silence_s))}"],
            *["--", str(host.ssh), shlex.join([*level, *(host.ifco or ssh.ifco), *arguments])],
        ]

    def direct_terms(self) -> list[Terms]:
        cluster = self._cluster
        if cluster.direct and len(cluster.host) > 1:
            return [self._terms(host) for host in cluster.host]
        if cluster.direct_ports or any(host.direct_address for host in cluster.host):
            cause = "one host" if cluster.direct else "direct = false"
            note("warning", f"direct_ports and direct_address have no effect with {cause}")
        return []

    def _terms(self, host: HostEntry) -> Terms:
        cluster, interface = self._cluster, None
        ports = parse_ports(cluster.direct_ports) if cluster.direct_ports else [0, 0]
        if host.direct_address:
            interface, port = interface_and_port(host.direct_listen or host.direct_address)
            ports = [port, port]
        own_interface = cluster.listening_address.rpartition(":")[0]
        return Terms(self._allowed, ports, interface, host.direct_address, own_interface)

    def place(self, system: System) -> Placement:
        assignments = [
            Assignment(host.name, host.kinds, host.site_ranges) for host in self._cluster.host
        ]
        try:
            return place(system, assignments)
        except InputError as error:
            raise InputError(f"{self._cluster.path}: {error}") from None

    def hint(self) -> str:
        refused = (
            "; a client with an unlisted key was refused" if self._broker.gate.refusals else ""
        )
        return f" at {self._cluster.address} (`limits.join_s`){refused}"
