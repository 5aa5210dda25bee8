"""What the processes of a run report of their links."""

from collections import Counter
from collections.abc import Mapping

from ifco.bus.connections import SUPERVISOR

NAMED_PEERS = 8
FALLING_BACK = "falling back to the supervisor"


def fallback_warning(sender: str, receivers: list[str]) -> str:
    named, more = ", ".join(sorted(receivers)[:NAMED_PEERS]), len(receivers) - NAMED_PEERS
    named += f" and {more} more" if more > 0 else ""
    return f"no direct link from {sender} to {named}: {FALLING_BACK}"


def link_bytes(
    tallies: Mapping[int, list[list[int]]], addresses: list[int]
) -> dict[tuple[int, int], int]:
    """By sender and receiver, from each process's `Endpoint.tally`."""
    numbers = {address: number for number, address in enumerate(addresses)}
    total = Counter[tuple[int, int]]()
    for sender, tally in tallies.items():
        for address, sent_bytes, relayed_bytes in tally:
            if (receiver := numbers.get(address)) is not None:
                total[sender, receiver] += sent_bytes - relayed_bytes
                total[sender, SUPERVISOR] += relayed_bytes
                total[SUPERVISOR, receiver] += relayed_bytes
    return dict(+total)
