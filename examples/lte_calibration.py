"""Draws the calibration of docs/lte-nr.md: python lte_calibration.py DATA.csv FILE.svg

DATA.csv has a heading, a column of percentages, and for each organisation a column with the user
throughput in bit/s/Hz below which that share of its users lies.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import ifco

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=argparse.FileType())
parser.add_argument("pictures", nargs="+")
parser.add_argument("--scenario", default="lte-uma")
parser.add_argument("--drops", type=int, default=8)
arguments = parser.parse_args()

percent, *theirs = np.loadtxt(arguments.data, delimiter=",", skiprows=1).T
run = ifco.run(arguments.scenario, overrides={"drops": arguments.drops}, processes=1)
print(run)
rates_bps = run.to_pandas()["throughput_bps"]
ours = np.percentile(rates_bps, percent) / run.scenario.settings.radio.bandwidth_hz

figure = Figure(figsize=(8, 3.4), layout="constrained")
whole, edge = figure.subplots(1, 2, width_ratios=[3, 2])
for axes in (whole, edge):
    lines = axes.plot(np.transpose(theirs), percent, color="#999999", lw=1)
    lines += axes.plot(ours, percent, color="#D55E00", lw=2)
    axes.set_xlabel("User throughput (bit/s/Hz)")
    axes.grid(alpha=0.3)
whole.set(xlim=(0, ours[percent <= 99][-1]), ylim=(0, 100), ylabel="Users below it (%)")
edge.set(xlim=(0, ours[percent <= 30][-1]), ylim=(0, 20), yticks=range(0, 21, 5))
whole.legend(lines[-2:], [f"{len(theirs)} organisations", f"ifco, {arguments.scenario}"])
for path in arguments.pictures:
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)
