"""What the viewer shows, against the run's own messages and results."""

import numpy as np
import pytest
from recorded_runs import record, rewrite
from tiny import TINY, tiny
from viewer_cases import RELEASED, answer

import ifco
from ifco.channel.world import World
from ifco.scenarios.loader import load
from ifco.tools.live.viewer import reel
from ifco.tools.live.viewer.sources import LiveSource, LogSource
from ifco.tools.live.viewer.talk import Question, Talk
from ifco.tools.supervisor.run import local_crew, simulate

SHORT = {"duration_s": 0.2, "warmup_s": 0.1, "terminals.per_sector": 2, "layout.rings": 1}
CASES = {
    "wimax": lambda: tiny({"scheme.name": "utility", "terminals.speed_kmh": 300}),
    "lte": lambda: load("lte-uma", SHORT | {"scheme.name": "soft-reuse"}),
    "nr": lambda: load("nr-city", TINY | SHORT | {"scheme.name": "distributed"}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    path, scenario = tmp_path_factory.mktemp("log") / "messages.mcap", CASES[request.param]()
    [drop] = record(path, scenario).measurements
    return path, LogSource(path, False), drop


def rows_in(path, topic, frame):
    messages = ifco.read_messages(path, topics=topic, frames=range(frame - 40, frame + 40))
    return [row for message in messages for row in message["rows"] if row["frame"] == frame]


def test_throughputs_are_the_recorders(case):
    _, source, drop = case
    shown = answer(source, moment=2, span=0, terminal=5)
    assert shown["trouble"] is None
    assert shown["layout"]["times_s"] == pytest.approx(drop.time_edges[1:] * drop.frame_s)
    assert shown["course"]["aggregate_bps"][0] == pytest.approx(80 * drop.time_bytes)
    assert shown["course"]["edge_bps"][0] == pytest.approx(drop.time_quantile_5_bps)
    assert shown["map"]["rate_bps"] == pytest.approx(drop.track_bps[2])
    assert shown["terminal"]["rate_bps"][0] == pytest.approx(drop.track_bps[:, 5])
    assert answer(source, moment=2)["map"]["rate_bps"] == pytest.approx(drop.track_bps[:3].mean(0))


def test_beams_are_the_bursts_of_that_frame(case):
    path, source, drop = case
    layout = answer(source)["layout"]
    frame, count = layout["frames"][1], layout["subbands"] or layout["partitions"]
    first_block = np.arange(count + 1) * drop.resource_blocks // count
    bursts, powers = rows_in(path, "bursts", frame), set()
    for resource in range(count):
        beams = answer(source, moment=1, resource=resource)["map"]["beams"]
        into = (first_block[resource] - first_block[row["partition"]] for row in bursts)
        sent = [
            (row["sector"], row["terminal"], row["power"])
            for row, blocks in zip(bursts, into, strict=True)
            if row["partition"] == resource or 0 < blocks < row["resource_blocks"]
        ]
        assert [*zip(beams["sector"], beams["terminal"], beams["power"], strict=True)] == sorted(
            sent
        )
        powers.update(beams["power"])
    assert len(powers) > (source.scenario.settings.scheme.name != "distributed")

    links = World(source.scenario, 0).links(frame)
    shown = answer(source, moment=1)["map"]
    assert shown["xy_m"] == pytest.approx(links.xy_m.ravel(), abs=0.001)


def test_colour_updates_are_marked_when_they_take_effect(case):
    path, source, drop = case
    frames = [message["frame"] for message in ifco.read_messages(path, topics="colours.0")]
    firsts = {frame // drop.time_edges[1]: frame * drop.frame_s for frame in reversed(frames)}
    assert answer(source)["course"]["updates_s"] == pytest.approx(sorted(firsts.values()))
    assert bool(frames) == (source.scenario.settings.scheme.name != "soft-reuse")


@pytest.mark.parametrize("case", ["wimax"], indirect=True)
def test_interferers_add_up_to_the_sinr_that_the_terminal_had(case):
    path, source, drop = case
    outcomes = rows_in(path, "feedback", answer(source)["layout"]["frames"][3])
    assert len(outcomes) > 20
    for row in outcomes[::3]:
        shown = answer(source, moment=3, resource=row["partition"], terminal=row["terminal"])
        server, interferers = shown["terminal"]["server"], shown["terminal"]["interferers"]
        assert server["sinr_db"] == pytest.approx(row["sinr_cdb"] / 100, abs=0.02)
        total = 10 ** ((server["over_noise_db"] - server["sinr_db"]) / 10) - 1
        levels = [10 ** (it["over_noise_db"] / 10) for it in interferers]
        assert levels == sorted(levels, reverse=True)
        assert [it["share"] * total for it in interferers] == pytest.approx(levels, rel=0.01)

        place_m = shown["map"]["xy_m"].reshape(-1, 2)[row["terminal"]]
        way_m = place_m - drop.site_xy_m[drop.sector_site[row["sector"]]]
        assert server["offset_m"] == pytest.approx(-way_m, abs=0.1)
        beams = shown["map"]["beams"]
        [steering_deg] = beams["steering_deg"][beams["sector"] == row["sector"]]
        beam = np.exp(1j * np.radians(drop.sector_azimuth_deg[row["sector"]] + steering_deg))
        assert abs(np.angle(complex(*way_m) / beam, deg=True)) < 1


def comparable(shown):
    return {key: shown[key] for key in ("layout", "course", "map", "terminal")}


def test_a_watched_run_keeps_its_digest_and_shows_what_its_log_does(case):
    _, source, drop = case
    wimax = source.scenario.settings.link.standard == "wimax"
    scenario = source.scenario.with_overrides({"execution.step_frames": 3})
    live, heard = LiveSource(scenario), []
    hear = live.hear
    live.hear = lambda start, sent: (heard.append(sent[0].topic), hear(start, sent))
    outcome = simulate(scenario, [0], local_crew(scenario, 2 if wimax else 1), live)
    assert outcome.measurements[0].digest == drop.digest
    assert 0 < heard.count("bursts") <= 2 * (len(drop.time_bytes) + 1), "bursts are only sampled"
    np.testing.assert_equal(*(comparable(answer(it, terminal=3)) for it in (live, source)))


def test_a_fault_of_the_viewer_does_not_end_the_run(monkeypatch):
    monkeypatch.setattr(reel, "_sent_in", lambda *_: 1 / 0)
    live = LiveSource(scenario := tiny())
    with pytest.warns(UserWarning, match="the run goes on"):
        assert simulate(scenario, [0], None, live).measurements[0].complete
    assert "ZeroDivisionError" in answer(live)["trouble"]


def test_a_round_robin_does_not_seem_to_stand_still():
    changes = {"scheme.name": "reuse3", "terminals.per_sector": 5}
    assert not simulate(scenario := tiny(changes), [0], None, live := LiveSource(scenario)).error
    assert len({answer(live, moment=n)["map"]["beams"]["terminal"][0] for n in range(5)}) == 5


def test_moments_grow_longer_so_that_memory_stays_bounded():
    for duration_s, terminals in [(20, 513), (86_400, 10), (600, 5859), (20, 100_000)]:
        settings = tiny().settings.model_copy(update={"duration_s": duration_s})
        moments = -(-settings.drop_frames // reel.moment_frames(settings, terminals))
        assert 5 <= moments <= min(2000, 1_500_000 / terminals)


def test_a_released_log_has_moving_terminals_in_each_drop():
    source, run = LogSource(RELEASED / "recorded", False), ifco.replay(RELEASED / "recorded")
    for drop in run.measurements[::-1]:
        first, last = (answer(source, drop=drop.drop, moment=moment) for moment in (0, 99))
        assert (last["drop"], last["moment"], last["trouble"]) == (drop.drop, 3, None)
        assert last["course"]["aggregate_bps"][0] == pytest.approx(80 * drop.time_bytes)
        moved_m = np.hypot(*(last["map"]["xy_m"] - first["map"]["xy_m"]).reshape(-1, 2).T)
        assert np.median(moved_m) == pytest.approx(600 / 3.6 * 0.3, abs=1)


def test_a_cut_log_shows_what_it_has_and_says_so():
    source, drops = LogSource(RELEASED / "cut", False), ifco.replay(RELEASED / "cut").measurements
    shown = [answer(source, drop=drop) for drop in (0, 1)]
    assert [it.get("count", 0) for it in shown[: len(drops)]] == [d.frames // 20 for d in drops]
    assert shown[1]["trouble"].endswith("is cut off")


def test_a_log_of_nonsense_is_named_on_the_page(tmp_path):
    def spoilt(topic, message):
        return message.data[:-3] if topic == "feedback" and message.sequence > 15 else message.data

    path = rewrite(RELEASED / "recorded" / "messages.mcap", tmp_path / "bad.mcap", spoilt)
    shown = answer(LogSource(path, False))
    assert "is corrupt" in shown["trouble"]
    assert 0 < shown["count"] < 4


def test_code_in_a_log_runs_only_when_allowed(tmp_path):
    mark, code = tmp_path / "ran", tmp_path / "loss.py"
    code.write_text(
        f"import numpy\ndef loss(paths):\n    open({str(mark)!r}, 'w').close()\n"
        "    return 30 + 35 * numpy.log10(paths.distance_m)\n"
    )
    record(path := tmp_path / "own.mcap", tiny({"radio.path_loss": f"{code}:loss"}))
    mark.unlink()
    shown = answer(LogSource(path, False), terminal=0)
    assert "--allow-code" in shown["terminal"]["barred"]
    assert len(shown["map"]["beams"]["sector"])
    assert not mark.exists()
    assert answer(LogSource(path, True), terminal=0)["terminal"]["interferers"]
    assert mark.exists()


def test_what_a_page_has_is_not_sent_again():
    answer(source := LogSource(RELEASED / "recorded", False))
    talk, questions = Talk(source), [{}, {"moment": 0}, {"span": 0}]
    sent = [talk.answer(Question(**it)).keys() & {"layout", "course"} for it in questions]
    assert sent == [{"layout", "course"}, set(), {"course"}]
