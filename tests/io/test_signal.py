from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from seiztrain.errors import InputError
from seiztrain.io.montage import DOUBLE_BANANA, PAPERS_23, available, check, resolve_channels
from seiztrain.io.read import open_recording
from seiztrain.io.recording import Channel, Recording, Span
from seiztrain.io.signal import Conditioner, FlatWatch, read_seconds, read_segment

SITES = sorted({site for pair in DOUBLE_BANANA for site in pair.split("-")})
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6", "O1": "01"}
POTENTIAL = dict(zip(SITES, np.random.default_rng(0).normal(0, 30, (len(SITES), 64)), strict=True))


def in_memory(signals, rate=64):
    samples = np.array(list(signals.values()), float)
    return Recording(
        Path("night.edf"),
        tuple(Channel(label, rate, "uV") for label in signals),
        (Span(0, samples.shape[1] / rate),),
        lambda channels, _, start, stop: samples[channels, start:stop],
    )


def read_all(recording, channels, rate, **options):
    return np.concatenate([s for _, s in read_seconds(recording, channels, rate, **options)])


def difference(pair):
    first, second = pair.split("-")
    return POTENTIAL[first] - POTENTIAL[second]


@pytest.mark.parametrize(
    "style",
    ["{}", "EEG {}-REF", "{}-LE", "{}-Avg", "{}..", "eeg {}", "{}:G2", "{} - A1A2", "EEG_{}_Ref"],
)
@pytest.mark.parametrize("names", [{}, OLD_NAMES])
def test_pairs_from_referential_channels(style, names):
    signals = {style.format(names.get(s, s).title()): POTENTIAL[s] + 500 for s in SITES}
    pairs = read_segment(in_memory(signals), DOUBLE_BANANA)
    np.testing.assert_allclose(pairs, [difference(pair) for pair in DOUBLE_BANANA], atol=1e-4)


def test_reversed_chained_and_repeated_pairs():
    signals = {pair: difference(pair) for pair in ("FP1-F7", "T7-F7")}
    recording = in_memory(signals | {"Fp1-F7-1": np.zeros(64), "-": np.zeros(64)})
    wanted = ["FP1-F7", "F7-T7", "T7-FP1"]
    np.testing.assert_allclose(
        read_segment(recording, wanted), [*map(difference, wanted)], atol=1e-4
    )


def test_the_reference_is_an_electrode_too():
    recording = in_memory({"Fz-Cz": difference("FZ-CZ"), "Pz-Cz": difference("PZ-CZ")})
    assert available(recording, DOUBLE_BANANA) == ("FZ-CZ", "CZ-PZ")


@pytest.mark.parametrize(
    "labels",
    [["Fp1-A1", "F7-A2"], ["Fp1-LE", "F7-Avg"], ["EOG Fp1", "EOG F7"], ["F3", "C3", "B1", "C16"]],
)
def test_unlike_channels_are_never_subtracted(labels):
    assert available(in_memory(dict.fromkeys(labels, np.zeros(64))), DOUBLE_BANANA) == ()


def test_a_missing_electrode_is_named_or_nan():
    recording = in_memory({site: POTENTIAL[site] for site in ("FP1", "F7", "T7")})
    wanted = ["FP1-F7", "T7-P7", "F7-T7"]
    with pytest.raises(InputError, match=r"no electrode P7.*data\.channels=\[FP1-F7,F7-T7\]"):
        check(recording, wanted)
    seconds = read_all(recording, wanted, 64, allow_missing=True)
    assert np.isnan(seconds).all(axis=(0, 2)).tolist() == [False, True, False]
    with pytest.raises(InputError, match="none of the channels"):
        check(recording, ["FZ-CZ"], allow_missing=True)


def test_montages_by_name_or_list():
    assert resolve_channels("papers") == PAPERS_23
    assert [len(resolve_channels(n)) for n in ("double-banana", "papers", "no_occipital")] == [
        18,
        23,
        14,
    ]
    assert resolve_channels("fp1-f7, T5-01") == ("FP1-F7", "P7-O1")
    assert resolve_channels(["EEG"]) == ("EEG",)
    for wrong in ("banana", [], None, 3):
        with pytest.raises(InputError, match="double_banana"):
            resolve_channels(wrong)


@pytest.mark.parametrize("rate", [128, 200, 250, 500, 512, 2048])
def test_resampling_equals_scipy_away_from_the_edges(rate):
    signal = np.random.default_rng(0).normal(0, 30, 4 * rate)
    expected = resample_poly(signal, *Fraction(256, rate).as_integer_ratio())
    actual = read_all(in_memory({"EEG": signal}, rate), ["EEG"], 256).ravel()
    # SciPy's phases differ in gain by under a thousandth; ours are made equal.
    np.testing.assert_allclose(actual[30:-30], expected[30:-30], rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("rate", [173.61, 499.987, 256.002])
def test_odd_rates_do_not_drift(rate):
    recording = in_memory({"EEG": np.sin(2 * np.pi * 10 * np.arange(300 * rate) / rate)}, rate)
    last_but_one = read_all(recording, ["EEG"], 256)[-2, 0]
    np.testing.assert_allclose(
        last_but_one, np.sin(2 * np.pi * 10 * np.arange(256) / 256), atol=5e-3
    )


def test_an_offset_gives_no_ripple_and_no_transient():
    seconds = read_all(in_memory({"EEG": np.full(1500, 30_000.0)}, 500), ["EEG"], 256)
    assert np.unique(seconds).tolist() == [30_000]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_stays_local(bad):
    signals = {"FP1": np.ones(2500), "F7": np.ones(2500), "T7": np.zeros(2500)}
    signals["FP1"][1250] = bad
    seconds = read_all(in_memory(signals, 500), ["FP1-F7", "F7-T7"], 256)
    assert np.argwhere(~np.isfinite(seconds).all(axis=2)).tolist() == [[2, 0]]
    assert 0 < np.isnan(seconds).sum() <= 22


@given(
    rate=st.sampled_from([16, 64, 100, 173.61, 500]),
    length_s=st.floats(1.01, 6),
    chunk_s=st.integers(1, 4),
    cuts=st.lists(st.integers(0, 600), max_size=8).map(sorted),
)
def test_chunks_and_streams_give_the_same_bits(rate, length_s, chunk_s, cuts):
    samples = np.random.default_rng(0).normal(100, 30, (3, int(length_s * rate) + 1))
    samples[1, 9] = np.nan
    recording = in_memory(dict(zip(["Fp1", "ECG", "F7"], samples[[1, 0, 2]], strict=True)), rate)
    expected = read_all(recording, ["FP1-F7"], 64)
    assert len(expected) == int(recording.duration)
    np.testing.assert_array_equal(read_all(recording, ["FP1-F7"], 64, chunk_s=chunk_s), expected)
    conditioner = Conditioner(recording.channels, ["FP1-F7"], 64)
    for _ in range(2):  # flush starts a new stretch
        parts = [conditioner.push(part) for part in np.split(samples[[1, 0, 2]], cuts, axis=1)]
        np.testing.assert_array_equal(np.concatenate([*parts, conditioner.flush()]), expected)


@pytest.mark.parametrize("rate", [256, 500])
def test_a_second_comes_out_after_the_stated_delay(rate):
    conditioner = Conditioner([Channel("EEG", rate, "uV")], ["EEG"], 256)
    assert conditioner.delay_s < 0.05
    assert len(conditioner.push(np.zeros((1, round((1 + conditioner.delay_s) * rate) - 1)))) == 0
    assert len(conditioner.push(np.zeros((1, 1)))) == 1


def test_mixed_rates_in_short_records(make_edf):
    def wave(rate, hertz):
        return 1000 * np.sin(2 * np.pi * hertz * np.arange(5 * rate) / rate)

    signals = {"Fp1": wave(200, 3), "F7": wave(512, 7), "SpO2": np.zeros(10)}
    recording = open_recording(make_edf(signals, records=10, record_s=0.5))
    seconds = read_all(recording, ["FP1-F7"], 256, chunk_s=2).ravel()
    np.testing.assert_allclose(
        seconds[20:-20], (wave(256, 3) - wave(256, 7))[20:-20] / 10, atol=0.5
    )


def test_flat_and_nan_stretches_are_named():
    seconds = np.random.default_rng(0).normal(0, 30, (10, 3, 64))
    seconds[3:7, 0] = 5
    seconds[8, 2, 10] = np.nan
    watch = FlatWatch(["A", "B", "C"])
    watch.feed(100, seconds[:5])
    watch.feed(105, seconds[5:])
    assert watch.warnings() == [
        "flat signal for 4 s (103-107 s): A",
        "missing (NaN) signal for 1 s (108-109 s): C",
    ]


@pytest.mark.parametrize(("scale", "said"), [(1e-3, ["small"]), (1, []), (1e3, ["large"])])
def test_a_wrong_unit_shows_in_the_amplitude(scale, said):
    watch = FlatWatch(["A"])
    watch.feed(0, np.random.default_rng(0).normal(0, 30 * scale, (10, 1, 64)))
    assert [line.split()[5] for line in watch.warnings()] == said


def test_a_dead_electrode_is_named_though_its_pairs_are_not_flat(caplog):
    read_all(in_memory({"EEG Fp1": POTENTIAL["FP1"], "EEG F7": np.zeros(64)}), ["FP1-F7"], 64)
    assert caplog.messages == ["night.edf: flat signal for 1 s (0-1 s): EEG F7"]
