"""Three network namespaces, a real sshd on two of them, and links that are cut and restored."""

import getpass
import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ifco.scenarios.loader import load
from ifco.tools.cluster.setup import create_cluster
from ifco.tools.supervisor.child import survivors
from ifco.tools.supervisor.drop import simulate_drop

ADDRESSES = {"head": "10.77.0.1", "a": "10.77.0.2", "b": "10.77.0.3"}
TOOLS = {
    name: shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    for name in ["ip", "sshd", "ssh", "ssh-keygen"]
}
CACHE = f"NUMBA_CACHE_DIR={os.environ.get('NUMBA_CACHE_DIR', '')}"  # ssh would not pass it on
IFCO = ["env", CACHE, sys.executable, "-P", "-m", "ifco"]


def ip(*arguments):
    return subprocess.run([TOOLS["ip"], *arguments], check=True, capture_output=True).stdout


def until(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)


class Machines:
    def __init__(self, folder):
        self.folder, self.processes, self.made = folder, [], []
        token = secrets.token_hex(3)
        self.namespace = {name: f"ifco-{token}-{name}" for name in ADDRESSES}

    def connect(self):
        for name in self.namespace.values():
            ip("netns", "add", name)
            self.made.append(name)
            ip("-n", name, "link", "set", "lo", "up")
        head = self.namespace["head"]
        ip("-n", head, "link", "add", "eth0", "type", "bridge")
        for name in "ab":
            peer = ["peer", "name", "eth0", "netns", self.namespace[name]]
            ip("-n", head, "link", "add", f"to-{name}", "type", "veth", *peer)
            ip("-n", head, "link", "set", f"to-{name}", "master", "eth0", "up")
        for name, address in ADDRESSES.items():
            ip("-n", self.namespace[name], "address", "add", f"{address}/24", "dev", "eth0")
            ip("-n", self.namespace[name], "link", "set", "eth0", "up")

    def link(self, name, state):
        ip("-n", self.namespace["head"], "link", "set", f"to-{name}", state)

    def part_hosts(self, state):
        """Isolated ports of a bridge reach the bridge's own machine, and not each other."""
        for name in "ab":
            port = ["link", "set", f"to-{name}", "type", "bridge_slave"]
            ip("-n", self.namespace["head"], *port, "isolated", state)

    def bytes_between_hosts(self):
        """By the kernel's count: what the bridge gave to the hosts, less what the head sent."""
        links = json.loads(ip("-n", self.namespace["head"], "-json", "-stats", "link"))
        sent = {link["ifname"]: link["stats64"]["tx"]["bytes"] for link in links}
        return sent["to-a"] + sent["to-b"] - sent["eth0"]

    def start(self, name, command, log):
        with (self.folder / log).open("w") as errors:
            inside = [TOOLS["ip"], "netns", "exec", self.namespace[name], *command]
            environment = os.environ | {"IFCO_LOG": "debug"}
            process = subprocess.Popen(inside, stdout=-1, stderr=errors, env=environment)
        self.processes.append(process)
        return process

    def log(self, name):
        return (self.folder / name).read_text()

    def start_sshd(self):
        folder = self.folder
        for key in ("server", "user"):
            generate = [TOOLS["ssh-keygen"], "-q", "-t", "ed25519", "-N", "", "-f", folder / key]
            subprocess.run(generate, check=True)
        (folder / "sshd_config").write_text(
            f"HostKey {folder}/server\nAuthorizedKeysFile {folder}/user.pub\nPidFile none\n"
            "StrictModes no\nUsePAM yes\nPasswordAuthentication no\nUseDNS no\n"
            "KbdInteractiveAuthentication no\n"
        )
        Path("/run/sshd").mkdir(exist_ok=True)
        for name in "ab":
            self.start(name, [TOOLS["sshd"], "-D", "-e", "-f", folder / "sshd_config"], name)
        until(lambda: all("listening" in self.log(name) for name in "ab"), "sshd")

    def cluster(self, label, known):
        known_hosts, path = self.folder / f"{label}-known", self.folder / f"{label}.toml"
        server = (self.folder / "server.pub").read_text()
        known_hosts.write_text("".join(f"{ADDRESSES[name]} {server}" for name in known))
        machines = [f"{getpass.getuser()}@{ADDRESSES[name]}" for name in "ab"]
        create_cluster(path, machines, address=ADDRESSES["head"])
        options = ["-F", "none", "-i", f"{self.folder}/user", "-o", "IdentitiesOnly=yes"]
        options += ["-o", f"UserKnownHostsFile={known_hosts}"]
        text = path.read_text().replace("options = []", f"options = {json.dumps(options)}")
        path.write_text(text.replace('ifco = ["ifco"]', f"ifco = {json.dumps(IFCO)}"))
        return path

    def run(self, label, known, *arguments):
        place = ["--cluster", self.cluster(label, known), "--out", self.folder / label, "--json"]
        return self.start("head", [*IFCO, "run", "small", *place, *arguments], f"{label}.log")

    def descendants(self):
        running = [psutil.Process(it.pid) for it in self.processes if it.poll() is None]
        return [child for process in running for child in process.children(recursive=True)]

    def remove(self):
        for process in [*self.descendants(), *self.processes]:
            process.kill()
        for process in self.processes:
            process.communicate()
        for name in self.made:
            ip("netns", "delete", name)


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    if missing := [name for name, path in TOOLS.items() if not path]:
        pytest.skip(f"needs {', '.join(missing)} (iproute2, openssh-server, openssh-client)")
    machines = Machines(tmp_path_factory.mktemp("machines"))
    try:
        try:
            machines.connect()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"needs the rights to make network namespaces: {error.stderr.decode()}")
        machines.start_sshd()
        yield machines
    finally:
        machines.remove()


def test_a_run_over_ssh_outlives_cut_links_and_gives_the_local_digest(machines):
    overrides = {"duration_s": 8.0, "terminals.per_sector": 4}
    expected = simulate_drop(load("small", overrides), 0).digest
    run = machines.run("cut", "ab", *(f"--set={key}={value}" for key, value in overrides.items()))

    def await_line(text):
        until(lambda: run.poll() is not None or text in machines.log("cut.log"), text)

    await_line("agent=channel frame=300 ")
    machines.part_hosts("on")
    direct_bytes = machines.bytes_between_hosts()
    assert direct_bytes > 50_000
    await_line("agent=channel frame=800 ")
    assert machines.bytes_between_hosts() < direct_bytes + 5000
    for sender, receiver in ("ab", "ba"):
        pair = f"from host {ADDRESSES[sender]} to host {ADDRESSES[receiver]}"
        await_line(f"no direct link {pair}")
    assert run.poll() is None
    machines.part_hosts("off")
    machines.link("b", "down")
    started = machines.descendants()
    time.sleep(5)  # long enough for both ends to drop the connection and what it held
    assert "finished" not in machines.log("cut.log")
    machines.link("b", "up")
    output = run.communicate(timeout=120)[0]
    assert run.returncode == 0, machines.log("cut.log")[-2000:]
    assert json.loads(output)["digest"] == expected
    assert f"[host {ADDRESSES['b']}] " in machines.log("cut.log")
    assert len(started) >= 4  # an ssh and a host for each machine
    assert not survivors(started, 20)


def test_a_machine_with_an_unknown_host_key_is_refused_and_named(machines):
    run = machines.run("unknown", "a")
    run.communicate(timeout=120)
    assert run.returncode == 1
    told = f"host {ADDRESSES['b']} exited with code 255: Host key verification failed"
    assert told in machines.log("unknown.log")
    assert not survivors(machines.descendants(), 20)
