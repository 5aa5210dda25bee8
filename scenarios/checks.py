"""Values that are each possible, but not together."""

import codecs
from collections.abc import Iterator

from ifco.scenarios import keys, limits, radio_checks, standards
from ifco.scenarios.errors import shown
from ifco.scenarios.schema import Settings
from ifco.scenarios.schema.layout import Layout
from ifco.scenarios.usercode import is_reference

Conflict = tuple[tuple[str, ...], str]

NO_CODE = "has no effect without code of your own"


def conflicts(settings: Settings) -> Iterator[Conflict]:
    """Each contradiction, as the keys involved and the cause."""
    yield from _timing(settings)
    yield from _layout(settings)
    yield from _terminals(settings)
    for contradiction in radio_checks.contradictions(settings):
        yield _conflict(settings, *contradiction)


def oversizes(s: Settings, sites: int, sectors: int, terminals: int) -> Iterator[Conflict]:
    """What would overflow a message or the memory in a network of this size."""
    if sectors > limits.SECTORS:
        cause = f"has {sectors:,} sectors; the limit is {limits.SECTORS:,}"
        yield _conflict(s, "{} " + cause, "layout.sites_file")
    paths = terminals * min(s.radio.near_sites * sectors // sites + s.radio.far_sectors, sectors)
    if paths > limits.PATHS:
        cause = f"{paths:,} paths to {terminals:,} terminals; the limit is {limits.PATHS:,}"
        yield _conflict(s, "{} and {} give " + cause, "radio.near_sites", "radio.far_sectors")
    windows = terminals * (s.frames(s.duration_s) // max(s.frames(s.window_s), 1))
    if windows > limits.TERMINAL_WINDOWS:
        cause = f"{windows:,} windows over all terminals; the limit is {limits.TERMINAL_WINDOWS:,}"
        yield _conflict(s, "{} and {} give " + cause, "duration_s", "window_s")
    traffic = s.traffic
    file_bytes = -(-traffic.file_bytes // traffic.packet_bytes) * traffic.packet_bytes
    files = traffic.rate_bps * s.link.frame_s / (8 * file_bytes)
    if traffic.model == "files" and files > limits.FILES_A_FRAME:
        cause = f"each terminal {files:,.0f} files per frame; the limit is {limits.FILES_A_FRAME}"
        yield _conflict(s, "{} and {} give " + cause, "traffic.rate_bps", "traffic.file_bytes")


def cautions(settings: Settings, sites: int) -> Iterator[str]:
    yield from radio_checks.beyond_the_model(settings)
    yield from standards.cautions(settings)
    if (nearest := settings.radio.search_sites) and sites <= nearest + limits.SAMPLED_SITES:
        yield (
            f"radio.search_sites has no effect: those {nearest} and a sample of "
            f"{limits.SAMPLED_SITES} are all {sites} sites"
        )
    if settings.effective_warmup_s < settings.scheme.delay_s:
        yield (
            f"warmup_s ({settings.effective_warmup_s:g}) is shorter than scheme.delay_s "
            f"({settings.scheme.delay_s:g}), so measuring starts on the first colouring, "
            "which has not aged as much as later ones"
        )
    for name in ("filter", "area", "columns", "sheet"):
        is_set = getattr(settings.layout, name) != getattr(Layout(), name)
        if is_set and not settings.layout.sites_file:
            yield f"layout.{name} has no effect without layout.sites_file"
    scheme = settings.scheme
    for name in ("sir_inner_db", "sir_outer_db"):
        own = f"{scheme.name.replace('-', '_')}_{name}"
        fields = type(scheme).model_fields
        if own in fields and getattr(scheme, name) != fields[name].default:
            yield f"scheme.{name} has no effect on {scheme.name}, which reads scheme.{own}"
    if scheme.shared_colours and scheme.name in ("coordinated-ffr", "global", "utility"):
        yield f"scheme.shared_colours has no effect on the colours of {scheme.name}"
    if scheme.name == "utility" and scheme.utilities != "equal":
        yield "scheme.utilities has no effect on utility, whose fairness is set by scheme.alpha"
    if settings.custom and not any(
        is_reference(keys.value_at(settings, k)) for k in keys.CODE_KEYS
    ):
        yield f"custom.{min(settings.custom)} {NO_CODE}"


def _conflict(settings: Settings, template: str, *involved: str) -> Conflict:
    named = (f"{key} ({shown(keys.value_at(settings, key))})" for key in involved)
    return involved, template.format(*named)


def _timing(s: Settings) -> Iterator[Conflict]:
    for contradiction in standards.contradictions(s):
        yield _conflict(s, *contradiction)
    for key in ("duration_s", "window_s"):
        if keys.value_at(s, key) < s.link.frame_s:
            yield _conflict(s, "{} is shorter than one frame, {}", key, "link.frame_s")
    if s.drop_frames > limits.FRAMES_A_DROP:
        cause = f"{s.drop_frames:,} frames per drop; the limit is {limits.FRAMES_A_DROP:,}"
        involved, text = _conflict(s, "{} and {} give " + cause, "duration_s", "link.frame_s")
        yield (*involved, "warmup_s"), text


def _layout(s: Settings) -> Iterator[Conflict]:
    layout = s.layout
    if (layout.origin.latitude is None) != (layout.origin.longitude is None):
        both = ("layout.origin.latitude", "layout.origin.longitude")
        yield both, " and ".join(both) + " must be given together"
    south, north = layout.area.south, layout.area.north
    if south is not None and north is not None and south >= north:
        yield _conflict(s, "{} must be below {}", "layout.area.south", "layout.area.north")
    if layout.encoding and not _is_text_encoding(layout.encoding):
        yield _conflict(s, "{} is not a known encoding; try 'cp1250'", "layout.encoding")
    if layout.sites_file:
        return
    if s.terminals.min_distance_m >= layout.site_distance_m / 2:
        template = "{} leaves no room in a cell: it must be below half of {}"
        yield _conflict(s, template, "terminals.min_distance_m", "layout.site_distance_m")
    if layout.border_m and layout.wrap_around:
        yield _conflict(
            s, "{} needs a border: turn off {}", "layout.border_m", "layout.wrap_around"
        )


def _is_text_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False
    return True


def _terminals(s: Settings) -> Iterator[Conflict]:
    terminals = s.terminals
    if terminals.positions_file and terminals.trace_file:
        files = ("terminals.positions_file", "terminals.trace_file")
        yield _conflict(s, "{} and {} cannot be combined", *files)
    from_file = terminals.positions_file or terminals.trace_file
    if not (terminals.per_sector or terminals.hotspots or from_file):
        yield _conflict(s, "{} leaves no terminals at all", "terminals.per_sector")
    for number, spot in enumerate(terminals.hotspots, 1):
        given = [v is not None for v in (spot.x_m, spot.y_m, spot.latitude, spot.longitude)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            cause = "give either x_m and y_m, or latitude and longitude"
            yield ("terminals.hotspots",), f"terminals.hotspots, entry {number}: {cause}"
