import json
import shlex
import stat
from pathlib import Path

import pytest
from toy_system import toy_system
from typer.testing import CliRunner

from ifco.bus.keys import read_key
from ifco.scenarios.errors import InputError
from ifco.tools.cli.app import app
from ifco.tools.cluster.crew import ClusterCrew
from ifco.tools.cluster.file import parse_cluster, read_cluster
from ifco.tools.supervisor.placement import (
    Assignment,
    default_assignments,
    pipeline_assignments,
    place,
)

SITE_KINDS = ["basestation", "transceiver", "terminal"]
FILE = Path("cluster.toml")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ifco(*arguments):
    return CliRunner().invoke(app, list(arguments))


def edit(old, new):
    assert old in FILE.read_text()
    FILE.write_text(FILE.read_text().replace(old, new, 1))


def test_init_alone_makes_two_hosts_on_loopback_with_private_keys():
    assert ifco("cluster", "init").exit_code == 0
    cluster = read_cluster(FILE)
    assert cluster.listening_address == "127.0.0.1:7450"
    assert [host.start for host in cluster.host] == ["local", "local"]
    assert stat.S_IMODE(Path("cluster-keys").stat().st_mode) == 0o700
    keys = list(Path("cluster-keys").glob("*.key"))
    assert [stat.S_IMODE(path.stat().st_mode) for path in keys] == [0o600] * 3
    assert len({read_key(path).secret_key for path in keys}) == 3
    counts = json.loads(ifco("cluster", "check", "cluster.toml", "small", "--json").stdout)
    assert sum(host.get("transceiver", 0) for host in counts.values()) == 21
    assert [host["channel"] for host in counts.values()] == [1, 1]


def test_init_overwrites_nothing_and_keys_adds_only_what_is_missing():
    ifco("cluster", "init", "--by-hand", "1")
    before = Path("cluster-keys/host-1.key").read_bytes()
    again = ifco("cluster", "init")
    assert (again.exit_code, "already exists" in again.stderr) == (2, True)
    FILE.write_text(FILE.read_text() + '[[host]]\nname="new"\nstart="hand"\nkinds=["terminal"]')
    assert "new.pub: cannot read the key" in ifco("cluster", "check", "cluster.toml").stderr
    assert ifco("cluster", "keys", "cluster.toml").stdout == "Wrote cluster-keys/new.key\n"
    assert Path("cluster-keys/host-1.key").read_bytes() == before


def test_init_into_an_impossible_place_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    result = CliRunner().invoke(app, ["cluster", "init", "--out", str(tmp_path / "file/c.toml")])
    assert (result.exit_code, "cannot write the cluster file" in result.stderr) == (2, True)


def test_the_ssh_command_checks_host_keys_quotes_and_holds_no_secret(monkeypatch):
    monkeypatch.delenv("IFCO_LOG", raising=False)
    ifco("cluster", "init", "me@a.test", "me@a.test", "--address", "head.test")
    edit('ifco = ["ifco"]', 'ifco = ["my env/$(x); ifco"]')
    edit("options = []", 'options = ["-o", "StrictHostKeyChecking=no"]')
    cluster = read_cluster(FILE)
    assert [host.name for host in cluster.host] == ["a.test-1", "a.test-2"]
    command = ClusterCrew(cluster).command(cluster.host[0])
    assert command.index("StrictHostKeyChecking=yes") < command.index("StrictHostKeyChecking=no")
    assert command[-3:-1] == ["--", "me@a.test"]
    remote = ["my env/$(x); ifco", "host", "-", "--address=head.test:7450", "--wait=120"]
    assert shlex.split(command[-1]) == remote


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("silence_s", "silense_s", "'limits.silense_s'; did you mean 'silence_s'"),
        ("join_s = 120", "join_s = 0", "limits.join_s: Input should be greater than 0"),
        ("format = 1", "format = 2", "format 2 needs a newer ifco"),
        ("format = 1", "format = ", "not valid TOML"),
        (":7450", ":99999", "address: '127.0.0.1:99999' is not a machine and a port"),
        ("keys =", 'direct_ports = "9-3"\nkeys =', "direct_ports: '9-3' is not a port or a range"),
        ("kinds", 'direct_listen = "a:1"\nkinds', "host[1]: direct_listen needs direct_address"),
        ('"host-1"', '"../x"', "host[1].name: '../x' cannot name a host"),
        ('"host-1"', '"HOST-2"', "two hosts are named host-2"),
        ('start = "local"', 'ssh = "-v"', "host[1].ssh: '-v' is not an ssh destination"),
        ('start = "local"', "", "host[1]: give either ssh"),
        ('start = "local"', 'start = "local"\nsites = "9-3"', "not a list of site numbers"),
        ('"channel"', '"recorder"', "host[1].kinds[4]: Input should be 'basestation'"),
        ('"channel"', '"coordinator"', "hosts host-1 and host-2 each run the coordinator"),
        (', "coordinator"', "", "cluster.toml: no host runs the coordinator"),
    ],
)
def test_a_fault_in_the_file_is_named(old, new, told):
    ifco("cluster", "init")
    edit(old, new)
    result = ifco("cluster", "check", "cluster.toml", "small")
    assert (result.exit_code, told in result.stderr) == (2, True), result.stderr


def test_a_key_that_others_can_read_or_that_is_no_key_is_refused():
    ifco("cluster", "init")
    Path("cluster-keys/host-1.key").chmod(0o640)
    for key, told in [("host-1.key", "chmod 600"), ("host-1.pub", "not a .key"), ("x", "cannot")]:
        with pytest.raises(InputError, match=told):
            read_key(Path("cluster-keys", key))


@pytest.mark.parametrize(
    ("lines", "listening"),
    [
        ('address = "head.test:1"', "0.0.0.0:1"),
        ('address = "localhost:1"', "127.0.0.1:1"),
        ('address = "[::1]:1"', "[::1]:1"),
        ('address = "head.test:1"\nlisten = "127.0.0.2:2"', "127.0.0.2:2"),
    ],
)
def test_where_the_supervisor_listens(lines, listening):
    text = lines + '\nkeys = "k"\n[[host]]\nname = "a"\nstart = "hand"\nkinds = ["channel"]'
    assert parse_cluster(text, FILE).listening_address == listening


def test_named_sites_go_to_their_host_and_the_rest_is_shared():
    claims = [
        Assignment("a", ["channel", "coordinator", "basestation"], [range(1), range(4, 99)]),
        Assignment("b", SITE_KINDS),
        Assignment("c", SITE_KINDS),
    ]
    placement = place(toy_system(sites=6, step=4), claims)
    assert placement["basestation"] == [1, 2, 2, 3, 1, 1]
    assert placement["transceiver"] == [2] * 6 + [3] * 6
    assert (placement["channel"], placement["recorder"]) == ([1], [0])


def test_a_site_named_twice_or_never_is_refused():
    single = Assignment("c", ["channel", "coordinator"])
    first = Assignment("a", SITE_KINDS, [range(3)])
    with pytest.raises(InputError, match="hosts a and b each run the basestation of site 2"):
        place(toy_system(), [single, first, Assignment("b", SITE_KINDS, [range(2, 5)])])
    with pytest.raises(InputError, match="no host runs the basestation of site 3"):
        place(toy_system(), [single, first])


def test_a_pipeline_keeps_the_kinds_that_answer_within_a_step_together():
    placement = place(toy_system(), pipeline_assignments(toy_system()))
    assert {kind: set(hosts) for kind, hosts in placement.items()} == {
        "transceiver": {1}, "channel": {1}, "terminal": {1},
        "basestation": {2}, "coordinator": {2}, "recorder": {0},
    }  # fmt: skip


@pytest.mark.parametrize("hosts", [2, 3, 5, 64])
def test_by_default_a_site_stays_together_and_a_whole_channel_gets_fewer(hosts):
    system = toy_system(sites=37)
    placement = place(system, default_assignments(system, hosts))
    assert placement["basestation"] == placement["terminal"] == placement["transceiver"][::2]
    counts = [placement["terminal"].count(host) for host in range(1, hosts + 1)]
    assert counts[0] < max(counts)
    assert max(counts[1:]) - min(counts[1:]) <= 1
