from types import SimpleNamespace

from ifco.tools.live.viewer import allowance


def test_an_answer_is_paid_for_by_the_work_of_the_run_or_by_a_long_wait(monkeypatch):
    now = dict.fromkeys(("monotonic", "thread_time", "process_time"), 0.0)
    clocks = SimpleNamespace(**{name: lambda name=name: now[name] for name in now})
    monkeypatch.setattr(allowance, "time", clocks)
    monkeypatch.setattr(allowance.psutil.Process, "children", lambda *_, **__: [])
    account = allowance.Allowance()
    assert account.is_left()
    with account.spending():
        now["thread_time"] = 0.015
    for clock_s, work_s, left in [(2.9, 0.99, False), (0.5, 1.01, True), (3.1, 0, True)]:
        now.update(monotonic=clock_s, process_time=work_s)
        assert account.is_left() == left
