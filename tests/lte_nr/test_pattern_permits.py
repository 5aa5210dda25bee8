"""Offers as permits, against a hand calculation and in runs."""

import numpy as np
import pytest
from tiny import tiny

import ifco
from ifco.tools.supervisor.drop import simulate_drop

LTE = {"link.standard": "lte", "duration_s": 0.15, "terminals.per_sector": 2}


class Offering(ifco.PatternScheme):
    gives_permits = True

    def offers(self, site):
        """At an SINR of 60 dB, less power costs no rate, and at 0 dB it does."""
        n = len(site.reports)
        interference = np.tile([1e-6, 1e-6, 1.0, 1.0], (n, 1))
        price = np.array([[2.0, 1.0], [1.0, 2.0], [2.0, 1.0], [1e9, 1.0]])
        return ifco.Offers(interference, np.zeros((n, n)), np.array([1, 0.1]), price)


def test_each_partition_gets_the_power_that_pays_most_and_its_price():
    snapshot = ifco.snapshot(tiny(LTE), overrides={"scheme.name": Offering})
    scheme = snapshot.scheme
    allocation = scheme.allocate(snapshot.sites[0], 0, 0)
    assert allocation.permits[0] == pytest.approx([0.1, 1, 1, 0.1])
    assert (allocation.weight == 1).all()
    curve = scheme.rate_curve(2.5)
    share = (1 + curve.bps(1.0) / curve.table[-1]) / 2
    # U = R + 100 log R, so a price of 1 per colour is 1 / (4 (R + 100)) in log throughput.
    assert allocation.price[0] == pytest.approx(np.array([1, 1, 2, 1]) / (4 * (share + 100)), 1e-3)


@pytest.mark.parametrize("name", ["local", "priced"])
def test_the_scheduler_chooses_for_them_and_some_get_less_power(name):
    def drop(scheduler):
        return simulate_drop(tiny(LTE | {"scheme.name": name, "link.scheduler": scheduler}), 0)

    fair = drop("proportional-fair")
    assert fair.digest != drop("round-robin").digest
    assert 0 < fair.virtual_frame_power[fair.virtual_frame >= 0].min() < 1


class Granting(ifco.PatternScheme):
    def offers(self, site):
        n = len(site.reports)
        return ifco.Offers(np.ones((n, 40 * self.partitions)), np.zeros((n, n)), np.ones(1))


def test_a_pattern_of_grants_stands_until_the_next_news_of_the_queues():
    snapshot = ifco.snapshot(tiny(LTE), overrides={"scheme.name": Granting})
    scheme, site = snapshot.scheme, snapshot.sites[0]
    pieces = [scheme.allocate(site, frame, 0).terminal.shape[1] for frame in (0, 10, 27)]
    assert pieces == [frames * scheme.partitions for frames in (10, 10, 3)]
