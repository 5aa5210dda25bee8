"""What a scheme is told and may ask for: usage, coarse reports, rates, beams and patterns."""

from collections import Counter

import numpy as np
import pytest
from coordination_cases import measured
from tiny import Transcript, tiny

import ifco
from ifco.agents.coordination import registry
from ifco.agents.coordination.reports import to_reports
from ifco.agents.wire.messages import Attachments, Feedback, Grants, Report
from ifco.agents.wire.rows import measurement_dtype
from ifco.channel.profiles import PROFILES

COARSE = {"terminals.report_error_db": 2, "terminals.report_error_deg": 5}


def run_with(monkeypatch, scheme, overrides=None):
    monkeypatch.setattr(registry, "scheme_class", lambda _: scheme)
    return Transcript(tiny(overrides))


class FirstTerminal(ifco.Scheme):
    """Gives nobody a colour, and yet all of them to the first terminal of each sector."""

    coordinated, keeps_to_colours, reads_usage, once_per_frame = True, False, True, False
    told = None

    def colour(self, reports, seed):
        FirstTerminal.told = reports
        return ifco.Colouring(np.zeros((len(reports), 12), bool))

    def allocate(self, site, frame, seed):
        first = [[*np.flatnonzero(site.sector_of == s), -1][0] for s in range(3)]
        return ifco.Allocation(np.repeat(first, 4).reshape(3, 4), first_colour=frame % 5 * 4)


def test_a_free_site_serves_on_any_colour_and_numbers_its_pattern(monkeypatch):
    grants = run_with(monkeypatch, FirstTerminal).rows(Grants)
    assert len(grants) == 21 * 4 * 120
    assert (grants["colour"] == grants["frame"] % 5 * 4 + grants["partition"]).all()


def test_the_coordinator_learns_what_was_queued_and_received(monkeypatch):
    traffic = {"traffic.model": "constant", "traffic.rate_bps": 600e3, "duration_s": 1.5}
    run = run_with(monkeypatch, FirstTerminal, {**traffic, "link.fairness_window_s": 0.3})
    told, outcomes = FirstTerminal.told, run.rows(Feedback)
    offered_bytes = 600e3 / 8 * (told.frame + 4) * 0.005
    packets = np.bincount(outcomes["terminal"], outcomes["packets"], len(told))
    starved, carried = packets == 0, packets * 1500 > 0.95 * 600e3 / 8 * 1.6
    assert min(starved.sum(), carried.sum()) > 5
    assert told.queued_bytes[starved] == pytest.approx(offered_bytes, abs=3000)
    assert not told.received_bps[starved].any()
    assert told.received_bps[carried] == pytest.approx(600e3, rel=0.15)
    assert told.queued_bytes[carried].max() < 6000


def reports_of(overrides):
    run = Transcript(
        tiny({"scheme.name": "reuse1", "terminals.association": "best-server", **overrides})
    )
    messages = run.messages[Report]
    rows = np.frombuffer(b"".join(m.rows for m in messages), measurement_dtype(messages[0].heard))
    frames = np.repeat(
        [m.frame for m in messages], [len(m.rows) // rows.itemsize for m in messages]
    )
    moves = Counter(m.frame for m in run.messages[Attachments] for _ in m.rows)
    return to_reports(rows[np.lexsort((rows["terminal"], frames))], 0), moves


def test_errors_have_the_stated_spread_and_move_no_handover():
    (exact, moves), (coarse, coarse_moves) = reports_of({}), reports_of(COARSE)
    error_db = 10 * np.log10(coarse.snr / exact.snr)
    error_deg = np.degrees(np.arcsin(coarse.sine) - np.arcsin(exact.sine))[abs(exact.sine) < 0.9]
    assert (error_db.std(), error_deg.std()) == pytest.approx((2, 5), rel=0.03)
    assert (error_db.mean(), error_deg.mean()) == pytest.approx((0, 0), abs=0.15)
    assert abs(np.corrcoef(error_db[:84].ravel(), error_db[84:168].ravel())[0, 1]) < 0.1
    assert moves == coarse_moves
    other, _ = reports_of({**COARSE, "scheme.name": "reuse3", "execution.terminals_per_agent": 5})
    assert (other.snr == coarse.snr).all()


def test_a_short_report_has_the_server_the_strongest_and_the_sum_of_the_rest():
    (full, _), (short, _) = (
        reports_of(COARSE),
        reports_of({**COARSE, "terminals.report_sectors": 4}),
    )
    for row in range(len(full)):
        others = [s for s in np.argsort(-full.snr[row], kind="stable") if s != full.serving[row]]
        assert short.sector[row].tolist() == sorted([full.serving[row], *others[:3]])
    assert short.geometry_db == pytest.approx(full.geometry_db, abs=1e-3)


def test_the_rate_follows_the_error_curves_of_the_scenario(tmp_path):
    def curve(overrides):
        return registry.make_scheme(tiny(overrides), measured()[0]).rate_curve()

    # 36 slots of 27, 18 and 6 bytes less 12 of headers, 200 times a second; -1 dB takes two tries.
    by_hand = [1600 * 960, 1600 * 636, 1600 * 204 / 2, 0]
    sinr = 10 ** (np.array([30, 13.5, -0.7, -12]) / 10)
    assert curve({}).bps(sinr) == pytest.approx(by_hand, rel=0.01, abs=1)
    assert ifco.rate_at(curve({}).table, 3.0, 2.0) == pytest.approx(curve({}).bps(1.5))
    points = [f"{p.name},{db},{bler}" for p in PROFILES for db, bler in ((19, 0.9), (20, 0.001))]
    (tmp_path / "bler.csv").write_text("\n".join(["profile,sinr_db,bler", *points]))
    late = curve({"link.bler_file": str(tmp_path / "bler.csv")})
    assert late.bps([10, 1000]) == pytest.approx([0, 1600 * 960], abs=1)


def test_beam_gains_are_the_array_factor_and_the_graph_is_the_papers():
    network, reports = measured()
    scheme = ifco.Scheme(tiny().settings, network)
    sine = np.linspace(-1, 1, 41)
    beam = scheme.steered_array.beam(0.505)
    assert beam == pytest.approx(0.5)
    factor = abs(sum(np.exp(1j * np.pi * n * (sine - 0.5)) for n in range(4))) ** 2 / 4
    assert scheme.steered_array.gain(sine, beam) == pytest.approx(factor, abs=0.005)
    edges = scheme.build_graph(reports, 5, 2).edges()
    rounded = ifco.interference_graph("paper-static")  # From reports in hundredths of a dB.
    assert len(edges) == pytest.approx(rounded.number_of_edges(), abs=5)
