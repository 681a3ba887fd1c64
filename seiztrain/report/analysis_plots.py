"""The pictures of `seiztrain analyze`. Background is blue and seizures are red throughout."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seiztrain.analysis.measures import CLASSES, CURVE_S, ENERGIES, EXPONENTS
from seiztrain.analysis.person import AROUND_ONSET, Person
from seiztrain.analysis.study import Study
from seiztrain.report.page import BLUE, GREY, INK, RED, Plot, literal, new_figure

MOST_PEOPLE = 30
_WIDTH = 9.8


def against_s(study: Study) -> Plot:
    shown = [p for p in study.people if p.contrasts[ENERGIES[1]].change.value is not None]
    figure = new_figure(_WIDTH, 1.1 + 0.27 * max(6, min(len(shown), MOST_PEOPLE)))
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    aurocs = np.array([[p.contrasts[key].auroc for key in ENERGIES.values()] for p in shown])
    left.plot(EXPONENTS, aurocs.T, color=GREY, linewidth=0.8)
    left.plot(EXPONENTS, aurocs.mean(axis=0), "o-", color=INK, linewidth=2)
    left.axhline(0.5, color=INK, linewidth=0.8, linestyle=":")
    left.set(xscale="log", xlabel="s", ylabel="AUROC of low energy", ylim=(None, 1.02))
    left.set_xticks(EXPONENTS, [f"{s:g}" for s in EXPONENTS])
    left.minorticks_off()

    shown, omitted = _first(shown)
    ends = []
    for s, offset, colour in ((1, -0.17, INK), (CURVE_S, 0.17, "#d9a521")):
        changes = [person.contrasts[ENERGIES[s]].change for person in shown]
        value, low, high = np.array([(c.value, c.low, c.high) for c in changes], float).T / s
        places = np.arange(len(shown)) + offset
        right.hlines(places, low, high, color=colour)
        right.plot(value, places, "o", color=colour, markersize=4, label=f"s = {s}")
        ends += value.tolist()
    right.axvline(0, color=INK, linewidth=0.8, linestyle=":")
    right.set_yticks(range(len(shown)), [_label(person) for person in shown])
    right.set(xlabel="change of ln energy in seizures, divided by s", ylim=(len(shown) - 0.5, -0.5))
    right.set_xlim(min(*ends, 0) - 1, max(*ends, 0) + 1)
    right.legend(frameon=False, loc="upper right")
    caption = (
        "Left: a line for each person, and their mean. Right: each person's change with its 95% "
        f"interval, which may run off the picture. Dividing by s puts all s on one scale.{omitted}"
    )
    return Plot("Energy against s", figure, caption)


def over_time(study: Study) -> Plot:
    shown, omitted = _first([person for person in study.people if any(person.seconds)])
    height = 0.45 + 1.15 * max(len(shown), 2)
    figure = Figure(figsize=(_WIDTH, height))  # a constrained layout of so many panels is slow
    margins = {"left": 0.08, "right": 0.99, "top": 1 - 0.1 / height, "bottom": 0.5 / height}
    panels = figure.subplots(
        len(shown),
        2,
        sharey="row",
        squeeze=False,
        width_ratios=(5, 2),
        gridspec_kw=margins | {"hspace": 0.35, "wspace": 0.06},
    )
    for person, (whole, onset) in zip(shown, panels, strict=True):
        _course(whole, person)
        _onsets(onset, person)
        for axes in (whole, onset):
            axes.tick_params(labelsize=8)
            axes.locator_params(nbins=5)
    panels[-1, 0].set_xlabel("usable EEG, laid end to end")
    panels[-1, 1].set_xlabel("seconds from onset")
    caption = (
        "The log energy at s = 1. Left: the median and the middle 90% of each bin; seizures are "
        f"shaded, with a dot at their mean. Right: each seizure, and their median.{omitted}"
    )
    return Plot("Energy over time", figure, caption)


def _course(axes: Axes, person: Person) -> None:
    total = sum(person.seconds)
    unit, length = ("h", 3600) if total > 10_800 else ("min", 60) if total > 600 else ("s", 1)
    middle, low, median, high = person.course
    axes.fill_between(middle / length, low, high, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(middle / length, median, color=BLUE, linewidth=0.8)
    places = np.reshape([seizure.place for seizure in person.seizures], (-1, 2)) / length
    bars = [(start, stop - start) for start, stop in places]
    axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=RED, alpha=0.15)
    means = [seizure.energy for seizure in person.seizures]
    axes.plot(places.mean(axis=1), means, "o", color=RED, markersize=3)
    axes.set(xlim=(0, total / length), ylabel=_label(person, 14))
    axes.xaxis.set_major_formatter(f"{{x:g}} {unit}")


def _onsets(axes: Axes, person: Person) -> None:
    axes.set_xlim(AROUND_ONSET[0], AROUND_ONSET[-1] + 1)
    if not person.seizures:
        axes.text(0.5, 0.5, "no seizure", color=GREY, ha="center", transform=axes.transAxes)
        return
    traces = np.ma.masked_invalid([seizure.around_onset for seizure in person.seizures])
    axes.plot(AROUND_ONSET + 0.5, traces.T, color=GREY, linewidth=0.4, alpha=0.6)
    axes.plot(AROUND_ONSET + 0.5, np.ma.median(traces, axis=0), color=INK, linewidth=1)
    axes.axvline(0, color=RED, linewidth=0.8)


def integrals(study: Study) -> Plot | None:
    """None if no seizure has a span beside it."""
    own = [seizure.integrals for person in study.people for seizure in person.seizures]
    areas = np.array([(each.before, each.during, each.after) for each in own], float).reshape(-1, 3)
    known = np.isfinite(areas)
    if not (known[:, 1] & (known[:, 0] | known[:, 2])).any():
        return None
    figure = new_figure(_WIDTH, 3.3)
    limits = np.nanmin(areas) / 1.5, np.nanmax(areas) * 1.5
    for axes, column, side in zip(figure.subplots(1, 2), (0, 2), ("before", "after"), strict=True):
        axes.loglog(limits, limits, color=INK, linewidth=0.8, linestyle=":")
        axes.plot(areas[:, column], areas[:, 1], "o", color=RED, markersize=4, alpha=0.6)
        axes.set(xlabel=f"integral {side} (s/µV)", ylabel="integral during (s/µV)")
        count = np.count_nonzero(known[:, column] & known[:, 1])
        axes.set_title(f"{count} of {len(own)} seizures", fontsize=10)
    caption = (
        "A dot is a seizure. Below the dotted line, it has less energy than the span beside it."
    )
    return Plot("Integrals around seizures", figure, caption)


def curves(study: Study) -> Plot:
    figure = _by_class(np.array([person.curves for person in study.people]), "every k-th sample")
    figure.axes[0].set_ylabel(f"ln energy, s = {CURVE_S}")
    figure.axes[1].set_ylabel("seizure less background")
    caption = "The energy of a second thinned to every k-th sample. A thin line is a person's mean."
    return Plot("Energy curves", figure, caption)


def spectra(study: Study) -> Plot:
    amplitudes = np.array([person.spectra for person in study.people])
    figure = _by_class(20 * np.log10(amplitudes.clip(1e-6)), "frequency (Hz)")
    figure.axes[0].set_ylabel("amplitude (dB over 1 µV)")
    figure.axes[1].set_ylabel("seizure less background (dB)")
    caption = "Of single seconds, averaged over channels. A thin line is a person's mean."
    return Plot("Spectra by class", figure, caption)


def _by_class(means: np.ndarray, xlabel: str) -> Figure:
    """`means` is (people, classes, points), and NaN where a person lacks a class."""
    figure = new_figure(_WIDTH, 3.4)
    left, right = figure.subplots(1, 2, sharex=True)
    points = np.arange(1, means.shape[2] + 1)
    for axes, lines, colour, label in (
        (left, means[:, 0], BLUE, CLASSES[0]),
        (left, means[:, 1], RED, CLASSES[1]),
        (right, means[:, 1] - means[:, 0], INK, None),
    ):
        axes.set_xlabel(xlabel)
        if len(known := lines[np.isfinite(lines).all(axis=1)]):
            axes.plot(points, known.T, color=colour, linewidth=0.5, alpha=0.3)
            axes.plot(points, known.mean(axis=0), color=colour, linewidth=2.2, label=label)
    left.legend(frameon=False)
    if right.lines:
        right.axhline(0, color=INK, linewidth=0.8, linestyle=":")
    else:
        reason = "n/a: nobody has both classes"
        right.text(0.5, 0.5, reason, color=GREY, ha="center", transform=right.transAxes)
    return figure


def _first(people: list[Person]) -> tuple[list[Person], str]:
    omitted = f" The first {MOST_PEOPLE} of {len(people)} people are drawn; --cases picks others."
    return people[:MOST_PEOPLE], omitted if len(people) > MOST_PEOPLE else ""


def _label(person: Person, longest: int = 24) -> str:
    return literal(person.name[:longest].encode(errors="replace").decode())
