import pytest
from tiny import Transcript, tiny

from ifco.agents.wire.messages import Pilots
from ifco.tools.supervisor.drop import simulate_drop

HANDOVER = {"terminals.association": "best-server", "terminals.speed_kmh": 500}
CASES = {
    "paper": {},
    "reuse1": {"scheme.name": "reuse1"},
    "global": {"scheme.name": "global"},
    "every-virtual-frame": {"scheme.update_period_s": 0, "scheme.delay_s": 0},
    "3gpp": {
        "radio.path_loss": "3gpp-uma",
        "radio.indoor_share": 0.5,
        "radio.max_floors": 8,
        "terminals.placement": "area",
        "terminals.association": "drawn-server",
    },
    "odd-times": {
        "radio.refresh_s": 0.035,
        "terminals.report_period_s": 0.015,
        "terminals.report_delay_s": 0.025,
        "scheme.delay_s": 0.033,
        "link.feedback_frames": 5,
        "duration_s": 0.505,
    },
    "files": {
        **HANDOVER,
        "traffic.model": "files",
        "traffic.file_bytes": 6000,
        "traffic.rate_bps": 3e5,
        "scheme.utilities": "proportional-fair",
        "link.adaptation": "colour",
    },
    "utility": {**HANDOVER, "scheme.name": "utility", "traffic.model": "constant"},
    "constant": {**HANDOVER, "traffic.model": "constant", "terminals.report_period_s": 0.005},
}


@pytest.mark.parametrize("case", CASES)
def test_steps_and_grouping_change_nothing(case):
    expected = simulate_drop(tiny(CASES[case]), 0)
    assert expected.complete
    assert expected.terminal_bytes.sum() > 0
    for step_frames, per_agent in [(1, 27), (4, 1), (3, 5), (2, 1000)]:
        execution = {
            "execution.step_frames": step_frames,
            "execution.terminals_per_agent": per_agent,
        }
        assert simulate_drop(tiny(CASES[case] | execution), 0).to_wire() == expected.to_wire()


def test_another_seed_or_drop_gives_another_digest():
    runs = [(tiny(), 0), (tiny({"seed": 2}), 0), (tiny(), 1)]
    assert len({simulate_drop(*run).digest for run in runs}) == 3


def test_all_schemes_meet_the_same_paths_and_shadowing():
    names = ["reuse1", "reuse3", "global", "distributed"]
    runs = [Transcript(tiny({"scheme.name": name})) for name in names]
    assert len({pilots.rows for pilots in runs[0].messages[Pilots]}) > 10
    assert all(run.messages[Pilots] == runs[0].messages[Pilots] for run in runs)
    assert len({run.measurements.digest for run in runs}) == len(names)
