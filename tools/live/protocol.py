"""The messages between a run and an outside coordinator. See docs/outside.md."""

import dataclasses
from typing import Any

import numpy as np

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.rules import MAX_COLOURS, RuleError
from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.coordinator import Decision
from ifco.agents.wire.arrays import pack_array, unpack_array
from ifco.scenarios.errors import shown
from ifco.scenarios.scenario import Scenario
from ifco.tools.live.answers import Answer, takes

VERSION = 1
"""Raised when a field goes or changes its meaning, but not for a new one."""
Letter = dict[str, Any]

_NETWORK = ("site_xy_m", "sector_site", "sector_azimuth_deg", "sector_band")
_COLUMNS = [field.name for field in dataclasses.fields(Reports) if field.name != "frame"]
_INTEGERS = ("terminal", "serving", "sector")


def welcome(scenario: Scenario, scheme: Scheme) -> Letter:
    return {
        "type": "welcome",
        "protocol": VERSION,
        "takes": takes(scheme),
        "partitions": scheme.partitions,
        "frame_s": scenario.settings.link.frame_s,
        "network": {name: getattr(scheme.network, name).tolist() for name in _NETWORK},
        "scenario": scenario.to_wire(),
    }


def write_decision(decision: Decision) -> Letter:
    columns = {name: getattr(decision.reports, name).tolist() for name in _COLUMNS}
    reports = {"frame": decision.reports.frame, **columns}
    return {"type": "decision", **vars(decision), "reports": reports}


def read_decision(letter: Letter) -> Decision:
    sent = letter["reports"]
    columns: dict[str, Any] = {
        name: np.array(sent[name], np.int32 if name in _INTEGERS else np.float32)
        for name in _COLUMNS
    }
    reports = Reports(sent["frame"], **columns)
    return Decision(
        letter["drop"], letter["frame"], letter["effect_frame"], letter["seed"], reports
    )


def write_answer(answer: Answer, decision: Decision) -> Letter:
    head = {"type": "answer", "frame": decision.frame}
    if not isinstance(answer, Colouring):
        return head | {"powers": np.asarray(answer).tolist()}
    allowed = np.asarray(answer.allowed)
    if allowed.dtype != np.bool_ or allowed.ndim != 2:
        raise RuleError("`allowed` must be booleans of shape (terminals, colours)")
    return head | {
        "colours": allowed.shape[1],
        "allowed": [np.flatnonzero(row).tolist() for row in allowed],
        "hints": {name: pack_array(np.asarray(it)) for name, it in answer.hints.items()},
    }


def read_answer(letter: Letter, decision: Decision) -> Answer:
    """Checks the form. The rules are those of every scheme, and are checked where theirs are."""
    if letter.get("type") != "answer":
        raise _refusal(f"`type` must be 'answer', not {shown(letter.get('type'))}")
    if letter.get("frame") != decision.frame:
        raise _refusal(f"`frame` must be {decision.frame}, not {shown(letter.get('frame'))}")
    if ("powers" in letter) == ("allowed" in letter):
        raise _refusal("it must have either `powers` or `allowed`")
    if "powers" in letter:
        powers: Answer = letter["powers"]
        return powers
    return Colouring(_allowed(letter, len(decision.reports)), _hints(letter.get("hints") or {}))


def _allowed(letter: Letter, terminals: int) -> Any:
    colours, lists = letter.get("colours"), letter["allowed"]
    if type(colours) is not int or not 0 < colours <= MAX_COLOURS:
        raise _refusal(f"`colours` must be an integer from 1 to {MAX_COLOURS}")
    if type(lists) is not list or len(lists) != terminals:
        raise _refusal(f"`allowed` must have a list for each of the {terminals} terminals")
    allowed = np.zeros((terminals, colours), np.bool_)
    for row, own in enumerate(lists):
        if type(own) is not list or not all(type(c) is int and 0 <= c < colours for c in own):
            raise _refusal(f"`allowed[{row}]` must list integers from 0 to {colours - 1}")
        allowed[row, own] = True
    return allowed


def _hints(hints: Any) -> dict[str, Any]:
    try:
        return {
            str(name): unpack_array(it) if isinstance(it, dict) else np.array(it)
            for name, it in hints.items()
        }
    except (AttributeError, LookupError, TypeError, ValueError):
        raise _refusal("`hints` must map names to arrays of numbers") from None


def _refusal(cause: str) -> RuleError:
    return RuleError(f"the answer is refused: {cause}")
