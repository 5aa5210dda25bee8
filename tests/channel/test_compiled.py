import fcntl

import pytest

from ifco.channel import compiled


def test_a_lock_keeps_others_out_but_is_not_waited_for_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "LONGEST_WAIT_S", 0.05)
    with (tmp_path / "lock").open("ab") as holder, (tmp_path / "lock").open("ab") as other:
        compiled._lock(holder)
        compiled._lock(other)
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
