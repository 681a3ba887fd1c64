import gc
import os
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from training_support import brief

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all of torch


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("no CUDA device")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SEIZTRAIN_TEST_DATA")
    if not folder:
        pytest.skip("SEIZTRAIN_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _stay_on_this_machine(tmp_path_factory):
    """No test may touch the user's cache, or reach past the loopback address."""
    home = tmp_path_factory.mktemp("home")
    with socket.socket() as never_listening, pytest.MonkeyPatch.context() as patch:
        never_listening.bind(("127.0.0.1", 0))
        nowhere = f"http://127.0.0.1:{never_listening.getsockname()[1]}/"
        patch.setenv("SEIZTRAIN_CHBMIT_URL", nowhere)
        patch.setenv("SEIZTRAIN_BONN_URL", nowhere)
        patch.setenv("SEIZTRAIN_DATA", str(home / "data"))
        patch.setenv("SEIZTRAIN_CACHE", str(home / "cache"))
        patch.setenv("WANDB_MODE", "offline")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        for name in ("WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
            patch.setenv(name, str(home / "wandb"))
        yield


@pytest.fixture(scope="session")
def train(tmp_path_factory):
    """`train("model=fnn", ...)` runs the real command briefly, and gives the run folder."""
    from seiztrain.cli import main

    def run(*overrides):
        folder = tmp_path_factory.mktemp("run")
        assert main(["train", *brief(*overrides), f"hydra.run.dir={folder}"]) == 0
        return folder

    return run


@pytest.fixture(scope="session")
def fnn_run(train):
    """One finished run, for all tests that only read it."""
    return train("model=fnn")


@pytest.fixture
def without_plots(monkeypatch):
    """Drawing is most of a brief run's time, and few tests look at the pictures."""
    monkeypatch.setattr("seiztrain.report.page.Plot.source", "data:,")
