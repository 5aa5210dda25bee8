"""Fragmentation and packing of a terminal's IP packets into bursts."""

from ifco.agents.mac.ranges import remove_range
from ifco.agents.wire.rows import SEGMENTS, Record
from ifco.channel.compiled import kernel


@kernel
def pack(link: Record, flow: Record, channel: int, capacity_bytes: int) -> int:
    """Fill a HARQ channel, with what ARQ holds first. Return the burst's size, 0 if empty.

    Each PDU costs its overhead, and each piece of a packet a packing header, or a fragment header
    if it is alone.
    """
    pdus = -(-capacity_bytes // link["max_pdu_bytes"])
    room_bytes = capacity_bytes - pdus * link["pdu_overhead_bytes"]
    payload_bytes = fragments = header_bytes = 0
    for segment in range(SEGMENTS):
        resending = flow["arq_count"] > 0
        first = flow["arq"][0, 0] if resending else flow["next_byte"]
        stop = flow["arq"][0, 1] if resending else flow["offered_bytes"]
        at = first
        while at < stop:
            headers = link["packing_header_bytes"] * (fragments + 1)
            if fragments == 0:
                headers = link["fragment_header_bytes"]
            to_packet_end = link["packet_bytes"] - at % link["packet_bytes"]
            taken = min(room_bytes - payload_bytes - headers, to_packet_end, stop - at)
            if taken <= 0:
                break
            at += taken
            payload_bytes += taken
            fragments += 1
            header_bytes = headers
        flow["first_byte"][channel, segment] = first if at > first else 0
        flow["length_bytes"][channel, segment] = at - first
        if not resending:
            flow["next_byte"] = at
        elif at == stop:
            flow["arq_count"] = remove_range(flow["arq"], flow["arq_count"], 0)
        else:
            flow["arq"][0, 0] = at
    if fragments == 0:
        return 0
    return payload_bytes + header_bytes + capacity_bytes - room_bytes  # type: ignore[no-any-return]
