"""The page of `seiztrain analyze`."""

import math
from pathlib import Path
from statistics import geometric_mean

from seiztrain.analysis.integrals import LEAST_COVER, Integrals
from seiztrain.analysis.measures import CURVE_S, ENERGIES, EXPONENTS, MEASURES
from seiztrain.analysis.person import Person
from seiztrain.analysis.statistics import Estimate, one_sample
from seiztrain.analysis.study import COMPARABLE, Study
from seiztrain.analysis.tables import mean_of, table_paths
from seiztrain.report import analysis_plots as plots
from seiztrain.report.page import number, write_page

Table = tuple[list[str], list[list[str]]]

# Lach-Hab, "SeizNow"
PUBLISHED_RANGES = {"seizure": "9.00e96 to 8.78e116", "background": "2.48e104 to 1.79e124"}
PUBLISHED_P = {
    "log_curve_minimum": "2.3e-05",
    "log_curve_maximum": "2.8e-08",
    "log_curve_difference": "5.3e-29",
    "hurst": "0.91",
}
_MARKS = {"falls": "\N{BLACK DOWN-POINTING TRIANGLE} ", "rises": "\N{BLACK UP-POINTING TRIANGLE} "}


def write_analysis(page: Path, study: Study) -> None:
    integrals = [seizure.integrals for person in study.people for seizure in person.seizures]
    has_seizures = bool(study.comparable(ENERGIES[1]))
    write_page(
        page,
        "analysis.html",
        dataset=study.dataset,
        seconds=[sum(person.seconds[label] for person in study.people) for label in (0, 1)],
        seizures=len(integrals),
        with_before=sum(each.before is not None for each in integrals),
        with_after=sum(each.after is not None for each in integrals),
        least_cover=f"{LEAST_COVER:.0%}",
        by_exponent=by_exponent(study),
        by_person=_by_person(study),
        against_s=plots.against_s(study) if has_seizures else None,
        over_time=plots.over_time(study),
        integrals=_integrals(study),
        integral_plot=plots.integrals(study),
        curves=plots.curves(study),
        ranges=_ranges(study),
        tests=_tests(study),
        spectra=plots.spectra(study),
        roughness=_roughness(study),
        files=[path.name for path in table_paths(page).values()],
        warnings=study.warnings,
    )


def by_exponent(study: Study) -> Table:
    header = ["s", "Falls", "Unclear", "Rises", "Too few to tell", "AUROC", "Gain over s = 1"]
    aurocs = {
        s: [each.auroc for each in study.comparable(key) if each.auroc is not None]
        for s, key in ENERGIES.items()
    }
    rows = []
    for s, key in ENERGIES.items():
        directions = [person.contrasts[key].change.direction for person in study.people]
        counts = [str(directions.count(each)) for each in ("falls", "unclear", "rises", None)]
        gains = [own - first for own, first in zip(aurocs[s], aurocs[1], strict=True)]
        gain = "" if s == 1 else _interval(one_sample(gains, COMPARABLE))
        auroc = one_sample(aurocs[s], COMPARABLE)
        rows.append([f"{s:g}", *counts, _interval(auroc, least=0, most=1), gain])
    return header, rows


def verdict(person: Person) -> str:
    changes = {s: person.contrasts[key].change for s, key in ENERGIES.items()}
    said = []
    for direction in ("falls", "rises"):
        where = [f"{s:g}" for s, change in changes.items() if change.direction == direction]
        if where:
            place = "every s" if len(where) == len(changes) else f"s = {', '.join(where)}"
            said.append(f"{direction} at {place}")
    return "; ".join(said) or (f"n/a: {changes[1].reason}" if changes[1].reason else "unclear")


def _by_person(study: Study) -> Table:
    header = ["Person", "Seizures", "Energy", *(f"s = {s:g}" for s in EXPONENTS), "Change, s = 1"]
    rows = []
    for person in study.people:
        contrasts = [person.contrasts[key] for key in ENERGIES.values()]
        aurocs = [_MARKS.get(c.change.direction or "", "") + number(c.auroc, 2) for c in contrasts]
        first = person.contrasts[ENERGIES[1]]
        count = str(first.seizures.count)
        rows.append([person.name, count, verdict(person), *aurocs, _interval(first.change, 2)])
    return header, rows


def _integrals(study: Study) -> Table:
    def ratio(integrals: list[Integrals], side: str) -> str:
        pairs = [(each.during, getattr(each, side)) for each in integrals]
        ratios = [during / beside for during, beside in pairs if during and beside]
        if not ratios:
            return f"n/a: too little EEG {side}" if integrals else "n/a: no seizure"
        lower = sum(each < 1 for each in ratios)
        return f"{geometric_mean(ratios):.2f} (lower in {lower} of {len(ratios)})"

    rows = []
    for person in study.people:
        own = [seizure.integrals for seizure in person.seizures]
        rows.append([person.name, str(len(own)), ratio(own, "before"), ratio(own, "after")])
    return ["Person", "Seizures", "During over before", "During over after"], rows


def _ranges(study: Study) -> Table:
    rows = []
    for name, (low, high) in study.ranges.items():
        if low is None or high is None:
            ours = [f"n/a: no second of {name}"] * 2
        else:
            shifts = 0, CURVE_S * math.log(1e6)
            ours = [f"{_power(low + shift)} to {_power(high + shift)}" for shift in shifts]
        rows.append([name, *ours, PUBLISHED_RANGES[name]])
    return ["Class", "Signal in µV", "Signal in V", "Published"], rows


def _tests(study: Study) -> Table:
    header = ["Measure", "Background", "Seizure", "Change within people", "p across people"]
    rows = []
    for key, title in MEASURES.items():
        test = study.compare(key)
        means = [number(mean_of(sample)) for sample in test.seconds]
        across = _interval(test.across_people), _p(test.across_people), _p(test.across_windows)
        rows.append([title, *means, *across, PUBLISHED_P.get(key, "")])
    return [*header, "p across windows", "Published p"], rows


def _roughness(study: Study) -> Table:
    names = {"hurst": "H", "dimension": "2 \N{MINUS SIGN} H", "fourier_ratio": "Fourier ratio"}
    header = [f"{name}, {kind}" for name in names.values() for kind in ("background", "seizure")]
    rows = []
    for person in study.people:
        contrasts = [person.contrasts[key] for key in names]
        means = [mean_of(sample) for c in contrasts for sample in (c.stretches, c.seizures)]
        rows.append([person.name, *map(number, means)])
    return ["Person", *header], rows


def _interval(
    estimate: Estimate, digits: int = 3, least: float = -math.inf, most: float = math.inf
) -> str:
    value = number(estimate.value, digits)
    if estimate.low is None or estimate.high is None:
        return value
    low, high = max(estimate.low, least), min(estimate.high, most)
    return f"{value} ({number(low, digits)} to {number(high, digits)})"


def _p(estimate: Estimate) -> str:
    if estimate.p is None:
        return f"n/a: {estimate.reason}"
    return "under 1e-300" if estimate.p < 1e-300 else f"{estimate.p:.2g}"


def _power(log: float) -> str:
    """A number from its logarithm, even if it is too large for a float.

    >>> _power(math.log(2.5) + 400 * math.log(10))
    '2.50e400'
    """
    exponent, rest = divmod(log / math.log(10), 1)
    digits, _, carry = f"{10**rest:.2e}".partition("e")
    return f"{digits}e{int(exponent) + int(carry)}"
