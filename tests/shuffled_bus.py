"""Hosts in one process, over a transport that delays, reorders, repeats and loses by seed."""

import heapq
import random
from functools import partial

from ifco.bus.codec import pack, unpack
from ifco.bus.connections import HEADER, Connections
from ifco.bus.host import REGIONS, Host
from ifco.bus.node import Node


class ShuffledWire:
    def __init__(self, seed, loss=0.1):
        self.random, self.loss = random.Random(seed), loss
        self.now, self.flying = 0, []

    def transmit(self, packet):
        copies = self.random.choices([0, 1, 2], [self.loss, 1, self.loss])[0]
        for _ in range(copies):
            heapq.heappush(self.flying, (self.now + self.random.expovariate(0.2), packet))

    def arrivals(self):
        """Advance the clock, and yield each receiver's address with its packet."""
        self.now += 1
        while self.flying and self.flying[0][0] <= self.now:
            packet = heapq.heappop(self.flying)[1]
            yield HEADER.unpack_from(packet)[1], packet


def run_shuffled(make_system, hosts, seed, regions=None):
    """Scatter the agents at random over hosts that run at random, and return the recorder.

    With a number of `regions`, these get the terminal agents at random too.
    """
    wire = ShuffledWire(seed)
    kinds = make_system().kinds
    placement = {k.name: [wire.random.randint(1, hosts) for _ in range(k.count)] for k in kinds}
    placement["recorder"] = [0]
    if regions:
        placement[REGIONS] = [n % regions for n in range(len(placement["terminal"]))]
        wire.random.shuffle(placement[REGIONS])
        placement["channel"] = [wire.random.randint(1, hosts) for _ in range(regions)]
        placement["steering"] = placement["channel"]
    links = [Connections(number, wire.transmit) for number in range(hosts + 1)]

    def send(sender, peer, batch):
        links[sender].send(peer, pack(batch))

    nodes = [Node(Host(make_system(), placement, n), partial(send, n)) for n in range(hosts + 1)]
    last_step = 0
    while not nodes[0].host.finished:
        for receiver, packet in wire.arrivals():
            if delivery := links[receiver].receive(packet):
                nodes[receiver].receive(delivery[0], unpack(delivery[1]))
        node = wire.random.choice(nodes)
        if node.step():
            node.send_due()
            last_step = wire.now
        if wire.now % 20 == 0:
            for link in links:
                link.tick(0.1)
        assert wire.now - last_step < 5000, "deadlock"
    return nodes[0].host.agent("recorder")
