"""A real outlet. conftest.py confines the search for it to this machine."""

import json
import threading
import time
import uuid

import numpy as np
import pytest

from seiztrain.inference import lsl
from seiztrain.io.montage import DOUBLE_BANANA


@pytest.fixture
def name(monkeypatch):
    monkeypatch.setattr(lsl, "STALL_S", 2.0)
    monkeypatch.setattr(lsl, "SEARCH_S", 0.3)
    return f"ward 3's EEG {uuid.uuid4().hex}"


def outlet(name, unit, labels=DOUBLE_BANANA, rate=256):
    from mne_lsl.lsl import StreamInfo, StreamOutlet

    info = StreamInfo(name, "EEG", 18, rate, "float32", "amplifier")
    if labels:
        info.set_channel_names(list(labels))
    if unit:
        info.set_channel_units([unit] * 18)
    return StreamOutlet(info)


@pytest.mark.slow
def test_follows_a_sender_that_stalls_and_restarts_in_other_units(
    cli, saved, eeg, name, monkeypatch
):
    from mne_lsl.lsl import local_clock

    signal, began = eeg(40, [(4, 8), (33, 38)]).T, local_clock()
    stopped, stop = threading.Semaphore(0), lsl.LiveSignal.stop

    def send(sender, start, end, scale=1.0, order=slice(None)):
        assert sender.wait_for_consumers(30)
        time.sleep(0.7)  # an inlet may miss what is sent as it opens
        samples = np.ascontiguousarray(scale * signal[start * 256 : end * 256, order], np.float32)
        sender.push_chunk(samples, began + np.arange(start * 256, end * 256) / 256)
        assert stopped.acquire(timeout=30)

    def note_stop(self):
        pieces = list(stop(self))
        if pieces:
            stopped.release()
        return pieces

    def amplifier():
        sender = outlet(name, "microvolts")
        send(sender, 0, 10)
        send(sender, 14, 20)
        del sender
        send(outlet(name, "0", DOUBLE_BANANA[::-1]), 30, 40, 1e-6, slice(None, None, -1))

    monkeypatch.setattr(lsl.LiveSignal, "stop", note_stop)
    thread = threading.Thread(target=amplifier)
    thread.start()
    status, out, err = cli("stream", saved(), "--lsl", name, "--timeout", 9)
    thread.join()

    messages = [json.loads(line) for line in out.splitlines()]
    assert [m["time_s"] for m in messages if "time_s" in m] == list(range(40))
    assert [m["time_s"] for m in messages if "signal" in m] == [*range(10, 14), *range(20, 30)]
    assert [m["onset_s"] for m in messages if "alarm" in m] == [4, 33]
    assert (status, "sent nothing for 9 s" in err) == (2, True)


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ({"unit": None}, "--unit"),
        ({"unit": "uV", "labels": None}, "does not name its channels"),
        ({"unit": "uV", "rate": 0}, "not regularly sampled"),
    ],
)
def test_a_stream_that_cannot_be_read_is_refused(cli, saved, name, description, cause):
    sender = outlet(name, **description)
    status, out, err = cli("stream", saved(), "--lsl", sender.name)
    assert (status, out, cause in err) == (2, "", True)


def test_an_absent_stream_is_named(cli, saved, name):
    status, _, err = cli("stream", saved(), "--lsl", name, "--timeout", 0.1)
    assert (status, "was not found" in err) == (2, True)
