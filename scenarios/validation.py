"""From stated values to checked settings, with errors that say where a value came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ifco.scenarios import keys, radio_checks, scheme_keys, standards
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.schema import Settings
from ifco.scenarios.schema.terminals import Hotspot

OVERRIDE = "--set"
PRESET = "preset "  # begins the source of a value that a preset gave
# Each file on the left takes the place of the keys on the right.
REPLACES = {
    "layout.sites_file": ("layout.rings", "layout.site_distance_m", "layout.wrap_around"),
    "terminals.positions_file": ("terminals.per_sector",),
    "terminals.trace_file": ("terminals.per_sector",),
}
EXPECTED = {
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "list_type": "must be a list",
    "model_type": "must be a table",
    "finite_number": "must be a finite number",
    "greater_than": "must be above {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be below {lt}",
    "less_than_equal": "must be at most {le}",
    "literal_error": "must be {expected}",
    "too_long": "must have at most {max_length} entries",
}


@dataclass(frozen=True)
class Stated:
    """A value, the file or flag that gave it, and how many layers lie beneath that one."""

    value: Any
    source: str
    layer: int


def fault(stated: Mapping[str, Stated], involved: tuple[str, ...], cause: str) -> InputError:
    """An error that names where the latest of the keys involved was set."""
    given = [stated[key] for key in involved if key in stated]
    if not given:
        return InputError(cause)
    return InputError(f"{max(given, key=lambda entry: entry.layer).source}: {cause}")


def validate(stated: Mapping[str, Stated]) -> Settings:
    values = {key: entry.value for key, entry in stated.items()}
    _check_types(values, stated)
    if idle := _idle(stated, "layout.sites_file"):
        raise fault(stated, idle, f"{', '.join(idle)} cannot be combined with layout.sites_file")
    replaced = {key for file_key, own in REPLACES.items() if values.get(file_key) for key in own}
    values = {key: value for key, value in values.items() if key not in replaced}
    if "layout.wrap_around" in replaced:
        values["layout.wrap_around"] = False
    values = _standard_defaults(stated) | values
    settings = Settings.model_validate(keys.nest(values))
    if settings.link.has_scheduler and "execution.step_frames" not in values:
        values["execution.step_frames"] = min(standards.step_limits(settings).values())
        return Settings.model_validate(keys.nest(values))
    return settings


def restated(stated: Mapping[str, Stated], layer: Mapping[str, Stated]) -> dict[str, Stated]:
    """`stated` with a layer on top.

    A stored scenario spells out the defaults of its standard. They give way to another standard.
    """
    before, after = _standard_defaults(stated), _standard_defaults({**stated, **layer})

    def gives_way(key: str, entry: Stated) -> bool:
        was_default = key in standards.DICTATED or (key in before and entry.value == before[key])
        return before != after and was_default and entry.source != OVERRIDE

    return {key: entry for key, entry in stated.items() if not gives_way(key, entry)} | dict(layer)


def _standard_defaults(stated: Mapping[str, Stated]) -> dict[str, Any]:
    deciding = ("link.standard", "link.subcarrier_hz")
    return standards.defaults(*(stated[key].value if key in stated else None for key in deciding))


def ignored(stated: Mapping[str, Stated]) -> Iterator[str]:
    for file_key in REPLACES:
        yield from (f"{key} has no effect beside {file_key}" for key in _idle(stated, file_key))


def silenced(stated: Mapping[str, Stated], settings: Settings) -> Iterator[str]:
    """Warnings of keys that another keeps from acting. Inherited ones just give way."""
    finders = radio_checks.silenced, standards.silenced, scheme_keys.silenced, _of_traffic
    for by, idle in (found for find in finders for found in find(settings)):
        layer, value = stated[by].layer if by in stated else 0, keys.value_at(settings, by)
        for key in idle:
            changed = keys.value_at(settings, key) != keys.FIELDS[key].default
            # The values that a study varies lie on top of those of the same command's `--set`.
            entry = stated.get(key)
            if changed and entry and (entry.layer >= layer or entry.source == OVERRIDE):
                cause = f"without {by}" if value is None else f"while {by} is {shown(value)}"
                yield f"{key} has no effect {cause}"


def _of_traffic(settings: Settings) -> Iterator[radio_checks.Silenced]:
    if settings.traffic.model != "files":
        rate = ("traffic.rate_bps",) * (settings.traffic.model == "greedy")
        yield radio_checks.Silenced("traffic.model", (*rate, "traffic.file_bytes"))


def inherited(stated: Mapping[str, Stated], settings: Settings) -> Iterator[str]:
    """A warning of an association without handovers that was chosen for other sites than these."""
    if settings.terminals.association == "best-server":
        return
    brought = ("layout.sites_file", "terminals.trace_file")
    files = [key for key in brought if keys.value_at(settings, key)]
    sources = {stated[key].source for key in files if key in stated}
    own = stated.get("terminals.association")
    if sources and not (own and (not own.source.startswith(PRESET) or own.source in sources)):
        yield (
            f'terminals.association is inherited as "{settings.terminals.association}", and can '
            f'change the gains severalfold; with {" and ".join(files)}, state "best-server" for '
            'handovers, or "geometric" to keep each terminal with its first sector'
        )


def _idle(stated: Mapping[str, Stated], file_key: str) -> tuple[str, ...]:
    """The keys stated with or after a file that replaces them. Inherited ones just give way."""
    if not (file := stated.get(file_key)) or not file.value:
        return ()
    given = (key for key in REPLACES[file_key] if key in stated and stated[key].value)
    return tuple(key for key in given if stated[key].layer >= file.layer)


def _check_types(values: Mapping[str, Any], stated: Mapping[str, Stated]) -> None:
    try:
        Settings.model_validate(keys.nest(values))
    except ValidationError as error:
        lines: dict[str, str] = {}
        for details in error.errors():
            key, cause = _explain(details)
            lines.setdefault(key, str(fault(stated, (key,), cause)))
        raise InputError("\n".join(lines.values())) from None


def _explain(details: Mapping[str, Any]) -> tuple[str, str]:
    path, value = details["loc"], details["input"]
    key = label = ".".join(map(str, path))
    if key.startswith(keys.FILTER + "."):
        key = ".".join(map(str, path[:3]))
        return key, f"{key} must be text, a number or a list of them, not {shown(value)}"
    if path[0] == keys.CUSTOM:
        key = ".".join(map(str, path[:2]))
        kinds = "a finite number, text, true or false, or a list of them or of such lists"
        return key, f"{key} must be {kinds}, not {shown(value)}"
    if entry := next((i for i, part in enumerate(path) if isinstance(part, int)), 0):
        key = ".".join(map(str, path[:entry]))
        label = " ".join([f"{key}, entry {int(path[entry]) + 1}:", *map(str, path[entry + 1 :])])
    if details["type"] == "extra_forbidden":
        return key, f"{label} is an unknown key{suggestion(str(path[-1]), Hotspot.model_fields)}"
    if details["type"] not in EXPECTED:
        return key, f"{label}: {details['msg'].removeprefix('Value error, ')}"
    bounds = {
        name: f"{bound:,.12g}" if isinstance(bound, float) else bound
        for name, bound in details.get("ctx", {}).items()
    }
    return key, f"{label} {EXPECTED[details['type']].format(**bounds)}, not {shown(value)}"
