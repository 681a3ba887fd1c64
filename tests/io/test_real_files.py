import mne
import numpy as np
import pyedflib
import pytest

from seiztrain.errors import InputError
from seiztrain.io.montage import DOUBLE_BANANA, available, check, resolve_channels
from seiztrain.io.read import open_recording
from seiztrain.io.signal import FlatWatch, read_seconds, read_segment


def whole(recording, index):
    count = round(recording.duration * recording.channels[index].rate)
    return recording.read([index], 0, 0, count)[0]


def test_ordinary_files_agree_with_pyedflib_or_mne(real_data):
    paths = sorted((real_data / "edf-test-files").rglob("*.[eb]df"))
    assert len(paths) >= 20
    for path in paths:
        if "Hypnogram" in path.name:
            with pytest.raises(InputError, match="annotations only"):
                open_recording(path)
            continue
        recording = open_recording(path)
        try:
            peer = pyedflib.EdfReader(str(path))
        except OSError:  # pyedflib is strict
            raw = mne.io.read_raw(path, verbose="error")
            assert recording.duration == pytest.approx(raw.duration)
            np.testing.assert_allclose(whole(recording, 2), raw.get_data([2])[0] * 1e6, atol=1e-6)
            continue
        with peer:
            assert recording.duration == pytest.approx(peer.file_duration)
            labels = [label for label in peer.getSignalLabels() if label != "EDF Annotations"]
            assert [c.label for c in recording.channels] == labels
            assert [c.rate for c in recording.channels] == pytest.approx(
                peer.getSampleFrequencies()[: len(labels)]
            )
            assert abs((recording.start - peer.getStartdatetime()).total_seconds()) < 1
            onsets = [note.onset for note in recording.annotations]
            if "legacy" not in path.name:  # pyedflib reads no annotations from plain EDF
                assert onsets == pytest.approx(sorted(peer.readAnnotations()[0]), abs=1e-6)
            for index in range(min(len(recording.channels), 12)):
                scale = {"V": 1e6, "mV": 1e3}.get(peer.getPhysicalDimension(index), 1)
                expected = peer.readSignal(index) * scale
                np.testing.assert_allclose(whole(recording, index), expected, atol=1e-6 * scale)


def test_every_excerpt_gives_the_double_banana(real_data):
    paths = list((real_data / "chbmit-excerpts").rglob("*.edf"))
    seconds = 0
    for recording in map(open_recording, paths):
        assert recording.warnings == ()
        for _, chunk in read_seconds(recording, DOUBLE_BANANA, 256):
            assert np.isfinite(chunk).all()
            seconds += len(chunk)
    assert (len(paths), seconds) == (232, 14_332)


def test_a_referential_excerpt_agrees_with_mne(real_data):
    path = min((real_data / "chbmit-excerpts").rglob("chb12_28*.edf"))
    p7, o1 = mne.io.read_raw_edf(path, verbose="error").get_data(["P7", "01"]) * 1e6
    np.testing.assert_allclose(read_segment(open_recording(path), ["P7-O1"])[0], p7 - o1, atol=1e-3)


def test_the_flat_end_of_a_healthy_recording_is_named(real_data):
    recording = open_recording(real_data / "healthy-rest" / "Subject00_1.edf")
    watch = FlatWatch(DOUBLE_BANANA)
    for first, seconds in read_seconds(recording, DOUBLE_BANANA, 256):
        watch.feed(first, seconds)
    assert watch.warnings() == ["flat signal for 2 s (180-182 s): all channels"]


def test_siena_lacks_the_occipital_pairs(real_data):
    for recording in map(open_recording, (real_data / "siena-excerpts").rglob("*.edf")):
        assert available(recording, DOUBLE_BANANA) == resolve_channels("no_occipital")
    with pytest.raises(InputError, match=r"O1, O2.*data\.channels=no_occipital.*flagship"):
        check(recording, DOUBLE_BANANA)
