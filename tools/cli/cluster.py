"""`ifco cluster ...` and `ifco host`."""

from pathlib import Path
from typing import Annotated

import typer

from ifco.scenarios.errors import InputError
from ifco.tools.cli.errors import note
from ifco.tools.cli.options import JsonOption, SetOption, parse_overrides
from ifco.tools.console.text import printable

app = typer.Typer(help="Spread a run over machines.", no_args_is_help=True, rich_markup_mode=None)

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A cluster file.")]


@app.command()
def init(
    machines: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MACHINE]...", help="An ssh destination for each host."),
    ] = None,
    by_hand: Annotated[
        int, typer.Option(min=0, metavar="N", help="Hosts that you start with `ifco host`.")
    ] = 0,
    address: Annotated[
        str | None, typer.Option(metavar="MACHINE[:PORT]", help="Where hosts reach this machine.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path(
        "cluster.toml"
    ),
) -> None:
    """Write a cluster file and its keys. With no hosts named, two run on this machine."""
    import shlex

    from ifco.tools.cluster.setup import create_cluster

    cluster = create_cluster(out, machines or [], by_hand, address)
    commands = [["ifco", "run", "small", "--cluster", str(out)]]
    by_name = [entry.name for entry in cluster.host if entry.start == "hand"]
    commands += [["ifco", "host", str(cluster.key_path(name))] for name in by_name]
    print(printable(f"Wrote {out}, with keys in {out.parent / cluster.keys}. Next:"))
    for command in commands:
        print(printable(f"  {shlex.join(command)}"))


@app.command()
def keys(file: FileArgument) -> None:
    """Make keys for the hosts that were added to a cluster file."""
    from ifco.tools.cluster.file import read_cluster
    from ifco.tools.cluster.setup import create_missing_keys

    lines = [f"Wrote {path}" for path in create_missing_keys(read_cluster(file))]
    print("\n".join(map(printable, lines)) or "Every host has a key.")


@app.command()
def check(
    file: FileArgument,
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A preset's name or a TOML file.")
    ] = "paper-mobile",
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a cluster file, and count the agents on each host."""
    from ifco.scenarios.loader import load
    from ifco.tools.cli.output import print_json
    from ifco.tools.cluster.crew import ClusterCrew
    from ifco.tools.cluster.file import read_cluster
    from ifco.tools.supervisor.drop import system_of

    crew = ClusterCrew(read_cluster(file))
    system = system_of(load(scenario, parse_overrides(assignments)), 0)
    placed = crew.place(system)
    placement = {kind.name: placed[kind.name] for kind in system.kinds}
    counts = {
        name: {kind: hosts.count(number) for kind, hosts in placement.items() if number in hosts}
        for number, name in enumerate(crew.names, 1)
    }
    if as_json:
        return print_json(counts)
    for name, kinds in counts.items():
        print(f"{name}: {', '.join(f'{kind} {n}' for kind, n in kinds.items()) or 'nothing'}")
    return None


def host(
    key_file: Annotated[
        str, typer.Argument(metavar="KEY", help="This host's .key file, or - for standard input.")
    ],
    address: Annotated[
        str | None,
        typer.Option(metavar="MACHINE:PORT", help="The supervisor; by default as in the key."),
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for the supervisor.")
    ] = 600.0,
) -> None:
    """Join one run of a cluster, before or after `ifco run --cluster` starts."""
    from ifco.bus.keys import read_key, read_key_from_input
    from ifco.bus.sockets import check_address
    from ifco.tools.supervisor.worker import join, tie_to_supervisor

    if not wait > 0:
        raise InputError(f"--wait must be more than 0 seconds, not {wait:g}")
    key, started = read_key_from_input() if key_file == "-" else (read_key(Path(key_file)), False)
    endpoint = check_address(address or key.address)
    if started:
        tie_to_supervisor()
    else:
        note(f"host {key.name}: joining the supervisor at {endpoint}")
    join(key, endpoint, wait, lambda reason: note(f"failed: {reason}"))


@app.command()
def faults(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A preset's name or a TOML file.")
    ] = "small",
    rounds: Annotated[int, typer.Option(min=1, metavar="N", help="Disturbed runs.")] = 100,
    first: Annotated[int, typer.Option(min=1, metavar="N", help="The round to start at.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the faults.")] = 1,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check that killed, paused and cut runs end right."""
    import dataclasses
    import shutil
    import signal
    import tempfile
    from collections import Counter

    from ifco.bus.errors import RunError
    from ifco.scenarios.loader import load
    from ifco.tools.cli.output import print_json, stdout_reserved
    from ifco.tools.dev.campaign import Campaign

    # A shell starts background jobs deaf to SIGINT, which the runs would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    loaded, verdicts = load(scenario, parse_overrides(assignments)), []
    folder = Path(tempfile.mkdtemp(prefix="ifco-faults-"))
    try:
        with stdout_reserved():
            campaign = Campaign(loaded, folder)
        for it in campaign.rounds(seed, range(first, first + rounds)):
            verdicts.append(it)
            note(str(it))
    finally:
        if not any(it.problem for it in verdicts):
            shutil.rmtree(folder, ignore_errors=True)
    endings = Counter(it.ending for it in verdicts)
    if as_json:
        print_json(campaign.expected | {"rounds": [dataclasses.asdict(it) for it in verdicts]})
    else:
        print(", ".join(f"{count} {ending}" for ending, count in endings.most_common()))
    if failed := endings["FAILED"]:
        raise RunError(f"{failed} of {rounds} rounds failed; their files are in {folder}")
