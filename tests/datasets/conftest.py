import argparse
import importlib
import shutil
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest
import yaml

from seiztrain.datasets.registry import load_dataset
from seiztrain.datasets.replica import read_timeline, write_replica
from seiztrain.io.montage import DOUBLE_BANANA

CONF = Path(__file__).parents[2] / "conf" / "data"


@pytest.fixture(autouse=True)
def _fresh_downloads(monkeypatch, tmp_path):
    monkeypatch.setenv("SEIZTRAIN_DATA", str(tmp_path / "default"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("seiztrain.datasets.download.PAUSE_S", 0)


@pytest.fixture
def load(tmp_path):
    """Load a data set through its real YAML."""

    def load(name, **settings):
        defaults = yaml.safe_load((CONF / f"{name}.yaml").read_text())
        return load_dataset(defaults | settings, tmp_path / "cache")

    return load


@pytest.fixture
def command():
    def run(name, *arguments):
        module = importlib.import_module(f"seiztrain.commands.{name}")
        parser = argparse.ArgumentParser()
        module.add_arguments(parser)
        module.run(parser.parse_args(map(str, arguments)))

    return run


@pytest.fixture
def write_edf():
    def write(path, labels=DOUBLE_BANANA, annotations=(), start=datetime(2020, 1, 1), unit="uV"):
        signals = [
            edfio.EdfSignal(np.arange(600.0), 10, label=label, physical_dimension=unit)
            for label in labels
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(
            signals,
            recording=edfio.Recording(startdate=start.date()),
            starttime=start.time(),
            annotations=[edfio.EdfAnnotation(*note) for note in annotations] or None,
        ).write(path)
        return path

    return write


@pytest.fixture(scope="session")
def whole_chbmit(real_data, tmp_path_factory):
    """The real metadata, beside empty EDF files of the real shapes."""
    rows = read_timeline(real_data / "chbmit-index.tsv")
    root = write_replica(tmp_path_factory.mktemp("chbmit"), rows, sparse=True)
    for path in (real_data / "chbmit-metadata").rglob("*"):
        if path.is_file():
            shutil.copyfile(path, root / path.relative_to(real_data / "chbmit-metadata"))
    for marker in root.glob("*/SIMULATED.txt"):
        marker.unlink()
    with (root / "chb17" / "chb17b_69.edf").open("ab") as file:
        file.write(bytes(256))
    return root
