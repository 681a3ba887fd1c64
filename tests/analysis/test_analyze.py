"""One second of noise, repeated at known gains: the log energy changes by -s log(gain)."""

import csv
import html
import math
from datetime import date, time

import edfio
import numpy as np
import pytest
import torch
from scipy import stats
from scipy.spatial.distance import pdist

from seiztrain.analysis.measures import MEASURES, framing_of, unpack
from seiztrain.cli import main
from seiztrain.datasets.base import Dataset
from seiztrain.features.fractal import hurst_exponent

CHANNELS = ("C3-P3", "C4-P4", "FZ-CZ")
SECOND = np.random.default_rng(0).integers(-200, 200, (3, 256)).astype(float)
ODD_NAME = "=<b>$x_$"


def write(path, gains, seizures=(), start=time(9)):
    """A second for each gain. `seizures=None` leaves the file without annotations."""
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(
            row, 256, label=label, physical_dimension="uV", physical_range=(-32768, 32767)
        )
        for row, label in zip(np.kron(gains, SECOND), CHANNELS, strict=True)
    ]
    recording = edfio.Recording(startdate=date(2020, 1, 1))
    edfio.Edf(signals, recording=recording, starttime=start).write(path)
    if seizures is not None:
        rows = [f"{a}\t{b - a}\tsz\n" for a, b in seizures] or [f"0\t{len(gains)}\tbckg\n"]
        table = path.with_name(f"{path.stem}_events.tsv")
        table.write_text("onset\tduration\teventType\n" + "".join(rows))


def log_energy(second, s):
    return math.log(2 * np.sum(pdist(second.T) ** -s) / second.shape[1] ** 2)


def rows(path, **wanted):
    table = csv.DictReader(path.read_text().splitlines())
    return [row for row in table if wanted.items() <= row.items()]


def numbers(row, *keys):
    return pytest.approx([float(row[key]) for key in keys], rel=1e-4)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    root, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    write(root / "ann/a.edf", [1, 1, 8, 8, 1, 1, 16, 16], [(2, 4), (6, 8)])
    write(root / "ann/b.edf", [1, 1, 8, 8, 2, 2], [(2, 4)], start=time(9, 0, 8))
    write(root / "bob/a.edf", [1, 1, 4, 4], [(0, 2)])
    write(root / "cat/flat.edf", [0, 0, 0], [(1, 2)])
    write(root / ODD_NAME / "a.edf", [1, 0, 1])
    (root / "bob/broken.edf").write_text("<html>")
    assert main(["analyze", str(root), "-o", str(out)]) == 2  # after analysing the others
    return out


def test_a_persons_change_counts_seizures_and_stretches(out):
    for s in (1, 25):
        (row,) = rows(out / "analysis_people.csv", person="ann", measure=f"log_energy_s{s}")
        seizures, stretches = -s * np.log([8, 16, 8]), -s * np.log([1, 1, 1, 2])
        test = stats.ttest_ind(seizures, stretches, equal_var=False)
        assert numbers(row, "low", "high", "p") == [*test.confidence_interval(), test.pvalue]
        assert numbers(row, "seizure_mean") == [log_energy(SECOND, s) + seizures.mean()]
        assert (row["direction"], row["auroc_of_low"]) == ("falls", "1.0")


def test_people_with_too_little_get_a_reason(out):
    found = rows(out / "analysis_people.csv", measure="log_energy_s1")
    assert {row["person"]: (row["direction"], row["reason"]) for row in found} == {
        "ann": ("falls", ""),
        "bob": ("n/a", "only one seizure"),
        "cat": ("n/a", "no seizure"),
        f"'{ODD_NAME}": ("n/a", "no seizure"),
    }


def test_the_tests_across_people_and_across_windows(out):
    people, windows = rows(out / "analysis_tests.csv", measure="log_energy_s1")
    changes = np.log(2) * np.array([-(3 + 4 + 3) / 3 + 1 / 4, 2])
    assert numbers(people, "count", "p") == [2, stats.ttest_1samp(changes, 0).pvalue]
    seizure, background = -np.log([8, 8, 16, 16, 8, 8, 1, 1]), -np.log([1] * 8 + [2, 2, 4, 4])
    test = stats.ttest_ind(seizure, background, equal_var=False)
    assert numbers(windows, "count", "t", "p") == [20, test.statistic, test.pvalue]


def test_integrals_reach_into_the_next_file(out):
    _, at_the_end, _, at_the_start, flat = rows(out / "analysis_integrals.csv")
    area = 2 * math.exp(log_energy(SECOND, 1))
    assert numbers(at_the_end, "before", "during", "after") == [area, area / 16, area]
    assert at_the_start["before"] == flat["during"] == "n/a"
    assert at_the_start["reason"] == "0 of 2 s of background before it"


def test_ranges_and_curves(out):
    curve = np.array([log_energy(SECOND[:, ::k], 25) for k in range(1, 25)])
    gains = np.array([1.0] * 8 + [2, 2, 4, 4])
    shift = math.log(stats.trim_mean(gains**-25, 0.1))
    (row,) = rows(out / "analysis_ranges.csv", **{"class": "background"})
    expected = [curve.min() + shift, curve.max() + shift]
    assert numbers(row, "log_curve_minimum", "log_curve_maximum") == expected
    wanted = {"person": "bob", "class": "background", "kind": "log_energy_curve"}
    found = [float(row["mean"]) for row in rows(out / "analysis_averages.csv", **wanted)]
    np.testing.assert_allclose(found, curve - 25 * math.log(4), rtol=1e-5)


def test_the_page(out):
    page = (out / "analysis.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 5
    assert "falls at every s" in page
    assert "n/a: only one seizure" in page
    assert "broken.edf" in page
    assert html.escape(ODD_NAME) in page
    assert ODD_NAME not in page


def test_a_seconds_measures_pass_over_a_dead_channel():
    t = np.arange(256) / 256
    waves = sum(size * np.sin(2 * np.pi * hz * t) for hz, size in ((5, 30), (11, 40), (60, 50)))
    signal = np.stack([waves, np.full(256, 7.0)])
    cached = framing_of(Dataset("", (), CHANNELS[:2], 256)).compute(signal[None])
    assert cached.nbytes <= 256
    values, curves, spectra = unpack(cached.cpu().numpy())
    found = dict(zip(MEASURES, values[0], strict=True))
    hurst = hurst_exponent(torch.from_numpy(waves)).item()
    assert [found["hurst"], found["dimension"]] == pytest.approx([hurst, 2 - hurst], abs=1e-5)
    assert found["fourier_ratio"] == pytest.approx((30 + 40) / 50 / math.sqrt(30), rel=1e-4)
    assert found["low_power_share"] == pytest.approx(0.5, rel=1e-4)
    assert spectra[0, [4, 10, 20]] == pytest.approx([30, 40, 0], abs=1e-3)
    largest = np.abs(np.diff(np.exp(curves[0].astype(float)))).max()
    assert found["log_curve_difference"] == pytest.approx(math.log(largest), rel=1e-5)


def test_one_recording_without_annotations(tmp_path):
    write(tmp_path / "rest.edf", [1, 2, 1], seizures=None)
    assert main(["analyze", str(tmp_path / "rest.edf"), "-o", str(tmp_path / "rest.html")]) == 0
    page = (tmp_path / "rest.html").read_text(encoding="utf-8")
    assert "all the EEG counts as background" in page
    assert {row["p"] for row in rows(tmp_path / "rest_tests.csv")} == {"n/a"}
    assert rows(tmp_path / "rest_integrals.csv") == []


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["absent", "-o", "out"], "absent does not exist"),
        (["bonn", "-o", "out"], "Bonn"),
        (["own", "-o", "own/ann/a.edf"], "name a folder"),
        (["own", "-o", "out.csv"], "name a folder"),
        (["own", "-o", "out", "--cases", "zed"], "no person zed"),
        (["own", "-o", "out", "--channels", "all"], "--channels must be"),
        (["own", "-o", "out", "--channels", "double_banana"], "add --channels=[C3-P3,"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, said):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "own/ann/a.edf", [1])
    (tmp_path / "bonn").mkdir()
    for name in ("Z001.txt", "S001.txt"):
        (tmp_path / "bonn" / name).write_text("1\n" * 4097)
    assert main(["analyze", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bonn", "own"]
