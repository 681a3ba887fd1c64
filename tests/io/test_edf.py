import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seiztrain.errors import InputError
from seiztrain.io import edf
from seiztrain.io.annotations import seizures_in
from seiztrain.io.montage import check
from seiztrain.io.read import open_recording
from seiztrain.io.signal import FlatWatch, read_seconds, read_segment

DIGITAL = np.random.default_rng(0).integers(-3000, 3000, (2, 256))  # beyond the header's range
SIGNALS = {"FP1-F7": DIGITAL[0], "F7-T7": DIGITAL[1]}
PAIRS = tuple(SIGNALS)


def samples(path, **options):
    return read_segment(open_recording(path, **options), PAIRS)


def stamps(*times):
    return [f"+{time}\x14\x14\0".encode() for time in times]


@pytest.mark.parametrize(
    ("fields", "scale"),
    [
        ({}, 1),
        *(({"unit": unit}, 1) for unit in ["uv", "UV", "µV", "µV".encode(), "μV".encode()]),
        *(({"unit": unit}, 1) for unit in [b"uV\0\0\0\0\0\0", b"\x83\xcaV", " uV", "microV"]),
        ({"unit": "mV"}, 1e3),
        ({"unit": "V"}, 1e6),
        ({"low": "-100,0", "high": "100,0", "record_s": "1,0"}, 1),
        ({"low": 100, "high": -100}, -1),
        ({"width": 3}, 1),
        ({"version": "", "name": "NIGHT.REC"}, 1),
        ({"patient": "Müller", "count": b"4\0\0\0\0\0\0\0"}, 1),
    ],
)
def test_microvolts_unclipped(make_edf, fields, scale):
    path = make_edf(SIGNALS, **fields)
    np.testing.assert_allclose(samples(path), DIGITAL * 0.1 * scale, rtol=1e-6)
    assert open_recording(path).warnings == ()


@pytest.mark.parametrize("unit", ["", "counts"])
def test_an_unknown_unit_is_refused_only_where_needed(make_edf, unit):
    path = make_edf(SIGNALS, unit=["uV", unit])
    check(open_recording(path), ["FP1-F7"])
    with pytest.raises(InputError, match=r"F7-T7.*--unit.*data\.unit="):
        samples(path)
    np.testing.assert_allclose(samples(path, unit="mV"), DIGITAL * [[0.1], [100]], rtol=1e-6)
    with pytest.raises(InputError, match="'kg' is not known"):
        samples(path, unit="kg")


@pytest.mark.parametrize("table", ["sub-1/eeg/sub-1_task-a_channels.tsv", "task-a_channels.tsv"])
def test_bids_units_come_before_the_option(make_edf, tmp_path, table):
    path = make_edf(SIGNALS, unit="", name="sub-1/eeg/sub-1_task-a_eeg.edf")
    (tmp_path / table).write_text("name\ttype\tunits\nFp1-F7\tEEG\tµV\nF7-T7\tEEG\tmV\n", "utf-16")
    path.with_name("sub-1_task-b_channels.tsv").write_text("name\tunits\nF7-T7\tV\n")
    np.testing.assert_allclose(samples(path, unit="V"), DIGITAL * [[0.1], [100]], rtol=1e-6)


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({}, datetime(2076, 11, 6, 11, 42, 54)),
        ({"date": "01.02.85", "time": "09:01:17"}, datetime(1985, 2, 1, 9, 1, 17)),
        ({"date": "1/2/03", "time": " 9. 1.17"}, datetime(2003, 2, 1, 9, 1, 17)),
        (
            {"date": "01.02.yy", "recording": "Startdate 01-FEB-2090"},
            datetime(2090, 2, 1, 11, 42, 54),
        ),
        ({"date": ""}, None),
        ({"date": "31.02.20"}, None),
        ({"time": "25.00.00"}, None),
    ],
)
def test_start(make_edf, fields, start):
    recording = open_recording(make_edf(SIGNALS, **fields))
    assert (recording.start, recording.duration) == (start, 4)


@pytest.mark.parametrize(
    "fields",
    [
        {"count": -1},
        {"count": 0},
        {"count": 2},
        {"count": 9999},
        {"count": 5, "tail": b"x" * 101},
        {"tail": b"x" * 7},
        {"tail": b"x" * 1000, "lists": stamps(0, 1, 2, 3)},
        {"size": 256},
    ],
)
def test_whole_records_are_read_with_a_warning(make_edf, fields):
    path = make_edf(SIGNALS, **fields)
    np.testing.assert_allclose(samples(path), DIGITAL * 0.1, rtol=1e-6)
    assert str(path) in open_recording(path).warnings[0]


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_gaps_keep_true_times(make_edf, kind):
    lists = stamps(0.25, 2.25, 100.75, 102.75)
    lists[3] += b"+102.25\x151.5\x14Seizure \xe9\x14\0"
    recording = open_recording(make_edf(SIGNALS, lists=lists, kind=kind, record_s=2))
    assert recording.stretches == ((0, 4), (100.5, 104.5))
    assert recording.start.microsecond == 250_000
    assert recording.annotations == ((102, 1.5, "Seizure é"),)
    assert bool(recording.warnings) == (kind == "EDF+C")
    (first, before), (later, after) = read_seconds(recording, PAIRS, 32)
    assert (first, len(before), later) == (0, 4, 101)
    np.testing.assert_allclose(after[:, 0].ravel(), DIGITAL[0, 144:240] * 0.1, rtol=1e-6)


def test_rounded_or_senseless_stamps_make_no_gaps(make_edf):
    rounded = make_edf(SIGNALS, lists=stamps(0, 0.13, 0.25, 0.38), kind="EDF+D", record_s=0.125)
    assert open_recording(rounded).stretches == ((0, 0.5),)
    counted = make_edf(SIGNALS, lists=stamps(0, 1, 2, 3), record_s=0.5)
    assert open_recording(counted).stretches == ((0, 2),)


def test_annotation_lists_without_a_nul_between_them(make_edf):
    lists = stamps(0, 1, 2, 3)
    lists[0] = b"+0\x14\x14+0.5\x14Sz start\x14+3\x14Sz end\x14\0"
    assert seizures_in(open_recording(make_edf(SIGNALS, lists=lists)).annotations) == ((0.5, 3),)


def test_an_empty_range_is_nan_and_named_unless_a_dummy(make_edf):
    path = make_edf(SIGNALS | {"-": DIGITAL[0]}, digital_high=[1000, -1000, -1000])
    assert np.isnan(samples(path)).all(axis=1).tolist() == [False, True]
    assert "for F7-T7: read as NaN" in open_recording(path).warnings[0]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"signal_count": 9999}, "longer than the file"),
        ({"signal_count": "x"}, "number of signals"),
        ({"signal_count": 1}, "size fits neither|samples per record"),
        ({"samples": 999_999}, "no whole data record"),
        ({"samples": 99_999_999}, "sampling rate"),
        ({"samples": -1}, "samples per record"),
        ({"count": 99_999_999}, "100 days"),
        ({"record_s": 99_999_999}, "100 days"),
        ({"record_s": 0}, "sampling rate"),
        ({"label": "EDF Annotations"}, "annotations only"),
        ({"kind": "EDF+D"}, "time stamps"),
        ({"kind": "EDF+D", "lists": stamps(0, 5, 2, 3)}, "backwards"),
        ({"kind": "EDF+D", "lists": stamps(0, 1, 2, 10**11)}, "100 days"),
    ],
)
def test_impossible_headers_are_refused(make_edf, fields, cause):
    with pytest.raises(InputError, match=rf"night\.edf: .*({cause})"):
        open_recording(make_edf(SIGNALS, **fields))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\n<!DOCTYPE html><html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"0       X", "longer than the file"),
        (b"onset,duration", "not an EDF"),
    ],
)
def test_other_content_is_named(tmp_path, content, cause):
    (tmp_path / "a.edf").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "a.edf")


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("read_bytes", [100, 600, 2**20])
def test_any_range_from_threads_after_pickling(make_edf, monkeypatch, width, read_bytes):
    monkeypatch.setattr(edf, "READ_BYTES", read_bytes)
    pickled = pickle.dumps(open_recording(make_edf(SIGNALS, width=width)))
    assert b"Private_Name" not in pickled
    recording = pickle.loads(pickled)
    ranges = np.sort(np.random.default_rng(1).integers(0, 257, (30, 2))).tolist()
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda bounds: recording.read([1, 0], 0, *bounds), ranges))
    for (start, stop), part in zip(ranges, parts, strict=True):
        np.testing.assert_allclose(part, DIGITAL[::-1, start:stop] * 0.1)


def test_a_file_cut_after_opening(make_edf):
    recording = open_recording(make_edf(SIGNALS))
    recording.path.write_bytes(recording.path.read_bytes()[:-10])
    with pytest.raises(InputError, match="became shorter"):
        read_segment(recording, PAIRS)


ODD_FIELDS = [b"-1", b"0", b"nan", b"inf", b"1e29", b"-1e29", b"1e-29", b"99999999", b"0.003", b" "]


@settings(max_examples=200)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 315).map(lambda field: field * 8) | st.sampled_from([236, 244, 252]),
            st.sampled_from(ODD_FIELDS).map(lambda text: text.ljust(8)) | st.binary(max_size=8),
        ),
        max_size=4,
    ),
    length=st.none() | st.integers(0, 2528),
    kind=st.sampled_from(["EDF+C", "EDF+D"]),
)
def test_damage_gives_a_result_or_an_input_error(make_edf, edits, length, kind):
    path = make_edf(SIGNALS, lists=stamps(0, 1, 7.5, 8.5), kind=kind)
    content = bytearray(path.read_bytes())
    for at, replacement in edits:
        content[at : at + len(replacement)] = replacement
    path.write_bytes(content[:length])
    with suppress(InputError):
        recording = open_recording(path)
        for first, seconds in read_seconds(recording, PAIRS, 50):
            FlatWatch(PAIRS).feed(first, seconds)
            assert first + len(seconds) <= recording.duration + 1e-6
            assert not np.isinf(seconds).any()
