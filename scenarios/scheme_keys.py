"""Which built-in schemes read which keys of `[scheme]`."""

from collections.abc import Iterator

from ifco.scenarios.radio_checks import Silenced
from ifco.scenarios.schema import Settings
from ifco.scenarios.usercode import is_reference

_READERS = {
    "soft_reuse_": ("soft-reuse",),
    "local_": ("local",),
    "priced_": ("priced",),
    "ffr_edge_weight": ("ffr", "coordinated-ffr"),
    "ffr_threshold_db": ("ffr",),
    "ffr_sir_": ("ffr",),
    "coordinated_ffr_": ("coordinated-ffr",),
    "global_": ("global",),
    "alpha": ("utility",),
    "margin_db": ("utility",),
    "passes": ("utility",),
    "power_": ("utility", "priced"),
}
"""By how the keys start."""
_UNREAD_BY_PATTERNS = ("utilities", "round_robin", "sir_inner_db", "sir_outer_db", "shared_colours")


def silenced(s: Settings) -> Iterator[Silenced]:
    name = s.scheme.name
    if is_reference(name):  # It may extend any built-in scheme.
        return
    starts = tuple(start for start, readers in _READERS.items() if name not in readers)
    idle = [key for key in type(s.scheme).model_fields if key.startswith(starts)]
    if name in ("soft-reuse", "local", "priced"):
        idle += _UNREAD_BY_PATTERNS
    yield Silenced("scheme.name", tuple(f"scheme.{key}" for key in idle))
