"""What happens on the link: burst profiles and HARQ."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import from_zero
from ifco.tools.report.series import Entry
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult

MOST_NAMED_PROFILES, MOST_STEMS = 8, 36


def total(run: RunResult, field: str) -> Floats:
    counts: Floats = np.sum([getattr(d, field) for d in run.measurements], axis=0, dtype=float)
    return counts


def profile_percent(run: RunResult) -> Floats:
    bursts = total(run, "profile_bursts")
    return 100 * bursts / float(bursts.sum())


def failure_percent(run: RunResult) -> Floats:
    """Of all new bursts, those still not decoded after each transmission.

    It is the product of each transmission's error rate, so that the repeats of bursts from the
    warm-up cannot make it rise. It is NaN from a repeat that was needed but never seen.
    """
    bursts = total(run, "attempt_bursts")
    left = np.cumprod(total(run, "attempt_failures") / np.where(bursts > 0, bursts, np.nan))
    return 100 * np.where(np.logical_or.accumulate(left == 0), 0, left)


def link_pictures(entries: Sequence[Entry], title: str) -> list[Picture]:
    sending = [entry for entry in entries if total(entry.run, "profile_bursts").any()]
    if not sending:
        return []
    return [
        Picture(
            "burst-profiles",
            "How often each modulation and coding was used, repeats included.",
            partial(_draw_profiles, sending, title),
        ),
        Picture(
            "harq",
            "The share of bursts that are still not decoded after each HARQ transmission.",
            partial(_draw_harq, sending, title),
        ),
    ]


def _draw_profiles(entries: Sequence[Entry], title: str) -> Figure:
    """A panel for each table of profiles, since a study may vary the standard."""
    tables: dict[tuple[str, ...], list[Entry]] = {}
    for entry in entries:
        tables.setdefault(tuple(entry.run.measurements[0].profile_names), []).append(entry)
    figure, grid = canvas.panels(len(tables))
    for axes, (names, own) in zip(grid, tables.items(), strict=True):
        x, named = np.arange(len(names)), len(names) <= MOST_NAMED_PROFILES
        used = np.any([profile_percent(entry.run) for entry in own], axis=0)
        for number, entry in enumerate(own):
            share, mark = profile_percent(entry.run), entry.mark
            if len(entries) == 1:
                axes.bar(x, share, 0.7, color=mark.colour)
            elif named and len(names) * len(own) <= MOST_STEMS:
                beside = x + 0.7 * ((number + 0.5) / len(own) - 0.5)
                axes.vlines(beside, 0, share, color=mark.colour)
                axes.plot(beside, share, clip_on=False, **mark.style(linestyle=""))
            else:
                axes.plot(x[used], share[used], clip_on=False, **mark.style(markersize=3))
        axes.set(ylabel="Share of bursts (%)", xlim=(-0.6, len(names) - 0.4))
        axes.grid(False, axis="x")
        from_zero(axes, "y")
        if named:
            axes.set_xlabel("Burst profile")
            axes.set_xticks(x, [name.replace(" ", "\n") for name in names])
        else:
            _number_profiles(axes, names)
    _legend(figure, entries, title)
    return figure


def _number_profiles(axes: Axes, names: Sequence[str]) -> None:
    """By their index, with each modulation named above its stretch."""
    modulations = [name.partition(" ")[0] for name in names]
    firsts = {modulation: modulations.index(modulation) for modulation in modulations}
    edges = np.array([*firsts.values(), len(names)]) - 0.5
    for edge in edges[1:-1]:
        axes.axvline(edge, color="#bbbbbb", linewidth=0.6, zorder=0)
    for modulation, middle in zip(firsts, (edges[:-1] + edges[1:]) / 2, strict=True):
        above = axes.get_xaxis_transform()
        axes.text(middle, 1.01, modulation, transform=above, ha="center", va="bottom", fontsize=7)
    axes.set(xlabel="MCS index", xticks=[*range(0, len(names) - 2, 5), len(names) - 1])


def _draw_harq(entries: Sequence[Entry], title: str) -> Figure:
    figure, axes = canvas.panel("HARQ transmissions", "Bursts not yet decoded (%)")
    shares = [failure_percent(entry.run) for entry in entries]
    for entry, share in zip(entries, shares, strict=True):
        axes.plot(np.arange(len(share)) + 1, share, clip_on=False, **entry.mark.style())
    pooled = np.concatenate(shares)
    least = min(np.floor(np.log10(pooled.min(where=pooled > 0, initial=100))), 0)
    ticks = [0.0] * bool((pooled == 0).any()) + (10 ** np.arange(least, 3)).tolist()
    axes.set_yscale("symlog", linthresh=10**least, linscale=0.6)  # Logarithmic, with room for 0.
    axes.set_yticks(ticks, map(canvas.number, ticks))
    axes.set(ylim=(ticks[0], 100), xticks=range(1, max(map(len, shares)) + 1))
    _legend(figure, entries, title)
    return figure


def _legend(figure: Figure, entries: Sequence[Entry], title: str) -> None:
    if len(entries) > 1 or title:
        canvas.legend(figure, [(entry.mark.handle(), entry.label) for entry in entries], title)
