import json
import subprocess

import pytest

from ifco.bus.errors import RunError
from ifco.scenarios.loader import load
from ifco.tools.dev.campaign import ACTIONS, Fault, judge, judge_links
from ifco.tools.supervisor.child import python_command
from ifco.tools.supervisor.drop import simulate_drop

RIGHT = {"digest": "ab", "frames": 10}
FEW = {"terminals.per_sector": 3}


def test_a_short_campaign_with_a_kill_a_cut_and_a_pause():
    command = [*python_command("ifco"), "cluster", "faults", "--rounds", "3", "--json"]
    command += [f"--set={key}={value}" for key, value in FEW.items()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["digest"] == simulate_drop(load("small", FEW), 0).digest
    assert [it["fault"].split()[0] for it in result["rounds"]] == ["kill", "cut", "pause"]
    assert [it["regions"] for it in result["rounds"]] == [False, True, False]
    cut = result["rounds"][1]
    assert cut["fault"] == "cut between hosts while running (cluster)"
    assert (cut["ending"], cut["fell_back"], cut["direct_bytes"] > 8000) == ("directly", True, True)


def test_faults_follow_the_seed_and_cover_every_action_and_victim():
    faults = [Fault.draw(1, number) for number in range(1, 101)]
    assert faults[6] == Fault.draw(1, 7) != Fault.draw(2, 7)
    for recorded in (False, True):
        assert {fault.action for fault in faults if fault.recorded == recorded} == set(ACTIONS)
    assert {fault.victim for fault in faults if fault.action == "kill"} >= {0, 1, 2}


@pytest.mark.parametrize(
    ("code", "summary", "told"),
    [
        (0, RIGHT | {"complete": True, "digest": "cd"}, "wrong numbers"),
        (1, RIGHT | {"complete": False}, "claims all the frames"),
        (0, RIGHT | {"complete": False, "frames": 5}, "exit code 0"),
        (0, None, "exit code 0"),
        (2, None, "exit code 2"),
    ],
)
def test_the_campaign_notices_an_untrue_ending(code, summary, told):
    with pytest.raises(RunError, match=told):
        judge(code, summary, RIGHT, [0, 1])


def test_the_campaign_notices_a_direct_link_that_only_shook_hands():
    with pytest.raises(RunError, match="direct link of host 2 carried only 300 bytes"):
        judge_links([90_000, 300])
