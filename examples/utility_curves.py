"""Draws the trade-off curves of docs/utility.md: python utility_curves.py FILE.svg"""

import sys

from matplotlib.figure import Figure

import ifco

DROPS = {"seed": 7, "drops": 8, "duration_s": 4}
PAPER = {"scheme.sir_inner_db": 5, "link.adaptation": "colour"}
CURVES = [
    ("utility, by alpha (ours)", "#D55E00", "P", "scheme.alpha", [0.5, 1, 2, 3, 5, 8], {}),
    ("distributed, by D_S,o in dB", "#0072B2", "o", "scheme.sir_outer_db", [0, 5, 7.5, 10], PAPER),
    ("reuse1", "#000000", "X", "scheme.name", ["reuse1"], {}),
    ("reuse3", "#E69F00", "s", "scheme.name", ["reuse3"], {}),
]


def with_errors(table, metric):
    value, low, high = (table[metric + end] / 1000 for end in ("", "_low", "_high"))
    return value, [value - low, high - value]


figure = Figure(figsize=(9, 4.2), layout="constrained")
panels = figure.subplots(1, 2, sharex=True, sharey=True)
for axes, preset in zip(panels, ["paper-static", "paper-mobile"], strict=True):
    for label, colour, marker, key, values, fixed in CURVES:
        overrides = DROPS | fixed | {"scheme.name": label.split(",")[0]}
        overrides.pop(key, None)
        table = ifco.sweep(preset, {key: values}, overrides=overrides).to_pandas()
        x, x_error = with_errors(table, "sector_throughput_bps")
        y, y_error = with_errors(table, "quantile_5_bps")
        axes.errorbar(x, y, y_error, x_error, color=colour, marker=marker, lw=1, label=label)
        for value, *place in zip(values, x, y, strict=True):
            if len(values) > 1:
                axes.annotate(f"{value:g}", place, (5, 5), textcoords="offset points", color=colour)
    axes.set(title=preset, xlabel="Throughput a sector (kbit/s)", ylim=(0, 380))
    axes.grid(alpha=0.3)
panels[0].set_ylabel("5% quantile (kbit/s)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
for path in sys.argv[1:]:
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)
