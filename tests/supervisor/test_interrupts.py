import signal
import time

import pytest

from ifco.tools.supervisor import interrupts
from ifco.tools.supervisor.interrupts import Interrupts


def test_two_signals_at_once_still_wait_for_the_end_of_a_step(monkeypatch):
    monkeypatch.setattr(interrupts, "GRACE_S", 60)
    ending = []
    with Interrupts() as watch:
        try:
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
            ending.append("step")
            watch.check()
        except KeyboardInterrupt:
            ending.append("interrupt")
    assert ending == ["step", "interrupt"]


def test_a_long_step_is_broken_off_but_not_within_an_unbreakable_object(monkeypatch):
    monkeypatch.setattr(interrupts, "GRACE_S", 0.02)
    counted = []

    class Books:
        def count(self):
            signal.raise_signal(signal.SIGTERM)
            time.sleep(0.15)
            counted.append(True)

    def long_step():
        with Interrupts() as watch:
            watch.unbreakable = books = Books()
            books.count()
            time.sleep(20)

    with pytest.raises(KeyboardInterrupt):
        long_step()
    assert counted
