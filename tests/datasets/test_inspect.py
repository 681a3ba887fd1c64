import json
import subprocess
import sys
import warnings

import edfio
import pytest

from seiztrain.cli import main
from seiztrain.errors import InputError


@pytest.fixture
def inspect(command, capsys):
    def inspect(path, *options):
        command("inspect", path, "--json", *options)
        return json.loads(capsys.readouterr().out)

    return inspect


def counts(overview):
    return [overview[key] for key in ("recordings", "people", "seizures", "duration_s")]


def test_a_file(inspect, command, capsys, write_edf, tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3", "P3", "ECG"], [(10, 5, "sz")], unit="")
    overview = inspect(path)
    assert counts(overview) == [1, 1, 1, 60]
    assert overview["start"] == "2020-01-01 00:00:00"
    assert overview["channels"][2] == {"label": "ECG", "rate": 10, "unit": ""}
    assert overview["montage"]["available"] == ["C3-P3"]
    assert "--unit" in overview["warnings"][0]
    assert inspect(path, "--unit", "mV")["warnings"] == []
    command("inspect", path, "--unit", "mV")
    assert "C3, P3, ECG (10 Hz, mV)" in capsys.readouterr().out


def test_a_bad_file_does_not_stop_the_rest(capsys, write_edf, tmp_path):
    (tmp_path / "a.edf").write_text("<html>")
    write_edf(tmp_path / "S001.edf")
    (tmp_path / "S001.csv").write_text("onset,duration\n1,2\n")  # named like a Bonn segment
    for path in (tmp_path / "a.edf", tmp_path):
        assert main(["inspect", str(path), "--json"]) == 2
    output = capsys.readouterr()
    assert output.err.count("a.edf: a web page") == 2
    overview = json.loads(output.out)
    assert (counts(overview), len(overview["unreadable"])) == ([1, 1, 1, 60], 1)


def test_it_imports_nothing_heavy(write_edf, tmp_path):
    code = (
        "import sys, pathlib; from seiztrain.datasets.overview import describe;"
        "describe(pathlib.Path(sys.argv[1])); print(*{'torch', 'mne'} & set(sys.modules))"
    )
    path = write_edf(tmp_path / "a.edf")
    assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b""


def test_the_whole_database(inspect, whole_chbmit):
    assert counts(inspect(whole_chbmit)) == [686, 23, 198, 3_538_567]
    assert inspect(whole_chbmit / "chb02/chb02_16+.edf")["seizure_times"] == [[2972, 3053]]


def test_it_recognises_each_kind_of_folder(inspect, real_data):
    assert inspect(real_data / "bonn/E_S")["classes"] == {"E": 100}
    assert counts(inspect(real_data / "siena-excerpts"))[:3] == [79, 14, 39]
    healthy = inspect(real_data / "healthy-rest")
    assert counts(healthy)[:3] == [8, 8, 0]
    assert any("no usable annotations" in warning for warning in healthy["warnings"])


def test_it_agrees_with_edfio(inspect, real_data):
    paths = sorted((real_data / "edf-test-files").rglob("*.[eb]df"))
    assert len(paths) > 20
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            expected = edfio.read_edf(path) if path.suffix == ".edf" else edfio.read_bdf(path)
        if not expected.signals:
            with pytest.raises(InputError, match="annotations"):
                inspect(path)
            continue
        overview = inspect(path)
        assert overview["duration_s"] == pytest.approx(expected.duration), path
        assert [(channel["label"], channel["rate"]) for channel in overview["channels"]] == [
            (signal.label, pytest.approx(signal.sampling_frequency)) for signal in expected.signals
        ], path
        assert overview["start"][11:19] == f"{expected.starttime:%H:%M:%S}", path
        assert overview["annotations"] == len(expected.annotations), path
