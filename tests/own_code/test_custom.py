import pytest

import ifco
from ifco.scenarios.custom import unread


@pytest.mark.parametrize(
    ("source", "warned"),
    [
        ("x = settings.custom.get('boost_db', 3)", True),
        ("c = self.settings.custom\nx = c['boost_db'] if 'boost_db' in c else 0", True),
        ("x = 1  # boost", True),
        ("x = settings.custom['boost']", False),
        ("self.c = settings.custom\nx = self.c.get('boost')", False),
        ("x = Options(**settings.custom)", False),
        ("c = settings.custom\nx = c[f'bo{y}']", False),
        ("for key, value in settings.custom.items(): pass", False),
        ("a, b = settings.custom, 1", False),
    ],
)
def test_only_a_key_that_cannot_be_read_is_warned_of(source, warned):
    assert bool(list(unread(["boost"], [source.encode()]))) == warned


@pytest.mark.parametrize("as_package", [False, True])
def test_the_warning_names_the_key_that_was_meant(tmp_path, monkeypatch, as_package):
    (tmp_path / "boosted.py").write_text(
        "import ifco\nclass Own(ifco.Distributed):\n"
        "    def boost(self): return self.settings.custom.get('boost_db')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    name = "boosted:Own" if as_package else f"{tmp_path / 'boosted.py'}:Own"
    with pytest.warns(UserWarning, match=r"custom\.boost has no effect.*did you mean 'boost_db'"):
        ifco.check("small", overrides={"scheme.name": name, "custom.boost": 3})
