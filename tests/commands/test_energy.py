import csv

import edfio
import matplotlib.image
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from seiztrain.cli import main
from seiztrain.io.montage import DOUBLE_BANANA


def write_edf(path, labels=DOUBLE_BANANA, rate=256, unit="uV", annotations=()):
    """Five seconds in whole units, the fourth flat. Returns (channels, samples)."""
    samples = np.random.default_rng(0).integers(-99, 99, (len(labels), 5 * rate)).astype(float)
    samples[:, 3 * rate : 4 * rate] = 0
    signals = [
        edfio.EdfSignal(
            row, rate, label=label, physical_dimension=unit, physical_range=(-32768, 32767)
        )
        for row, label in zip(samples, labels, strict=True)
    ]
    edfio.Edf(signals, annotations=annotations).write(path)
    return samples


def log_energy(second, s):
    return np.log(2 * np.sum(pdist(second.T) ** -s) / second.shape[1] ** 2)


@pytest.fixture
def energy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: main(["energy", "in.edf", "-o", "out.csv", *arguments])


@pytest.fixture
def table(tmp_path):
    return lambda: list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))


@pytest.mark.parametrize("rate", [256, 500])
def test_a_row_a_second_at_the_files_own_rate(energy, table, rate):
    samples = write_edf("in.edf", (*DOUBLE_BANANA, "ECG"), rate)[:18]
    assert energy("-s", "1", "-s", "25", "-s", "0.5", "-s", "1") == 0
    header, *rows = table()
    assert header == ["time_s", "log_energy_s1", "log_energy_s25", "log_energy_s0.5"]
    assert rows.pop(3) == ["3", "-inf", "-inf", "-inf"]
    expected = [
        [t, *(log_energy(samples[:, t * rate : (t + 1) * rate], s) for s in (1, 25, 0.5))]
        for t in (0, 1, 2, 4)
    ]
    np.testing.assert_allclose(np.array(rows, float), expected, rtol=0, atol=1e-5)


def test_seconds_in_a_gap_are_empty(energy, table, tmp_path):
    samples = write_edf("in.edf")
    path = tmp_path / "in.edf"
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+4\x14", b"+6\x14"))
    assert energy() == 0
    *_, fifth, sixth, seventh = table()
    assert (fifth, sixth, seventh[0]) == (["4", ""], ["5", ""], "6")
    assert float(seventh[1]) == pytest.approx(log_energy(samples[:, -256:], 1), abs=1e-5)


def test_chosen_channels_and_unit(energy, table):
    samples = write_edf("in.edf", ["C3", "C4", "Cz"], unit="")
    assert energy("--channels", "C3-Cz,C4-Cz", "--unit", "mV") == 0
    expected = log_energy(1000 * (samples[:2] - samples[2])[:, :256], 1)
    assert float(table()[1][1]) == pytest.approx(expected, abs=1e-5)


def test_missing_channels_are_named_with_a_cure_that_works(energy, capsys):
    write_edf("in.edf", [pair for pair in DOUBLE_BANANA if "O" not in pair])
    assert energy() == 2
    message = capsys.readouterr().err
    assert "P7-O1" in message
    assert "--channels 'no_occipital'" in message
    assert energy("--channels", "no_occipital") == 0


def test_the_plot_shades_annotated_seizures(energy):
    def reddish_share(annotations):
        write_edf("in.edf", annotations=annotations)
        assert energy("--plot", "out.png") == 0
        image = matplotlib.image.imread("out.png")
        return np.mean(image[..., 0] > image[..., 2] + 0.05)

    assert reddish_share([]) == 0
    assert reddish_share([edfio.EdfAnnotation(1, 2, "seizure")]) > 0.2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-s", "0"], "above 0"),
        (["-s", "nan"], "above 0"),
        (["--rate", "0"], "--rate 0"),
        (["--plot", "out.txt"], ".png"),
        (["--channels", "banana"], "--channels banana"),
        (["-o", "in.edf"], "overwrite"),
        (["-o", "."], "folder"),
    ],
)
def test_bad_arguments_give_one_line_and_write_nothing(energy, tmp_path, capsys, arguments, cause):
    write_edf("in.edf")
    before = (tmp_path / "in.edf").read_bytes()
    assert energy(*arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
