import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seiztrain.features.raster import draw, draw_pooled, lane_height, tortuosity


def noise(*shape, seed=0):
    walk = np.random.default_rng(seed).normal(0, 30, shape).cumsum(axis=-1) % 700
    return torch.from_numpy(walk.astype(np.float32))


def drawn_by_loops(signal):
    lane, samples = lane_height(len(signal)), signal.shape[1]
    picture = np.zeros((300, 400), np.uint8)
    for number, trace in enumerate(signal.double().numpy()):
        rows = (lane / 2 - (trace - trace.mean()) * lane / 400).clip(0, lane - 1).astype(int)
        for column in range(400):
            passed = rows[column * samples // 400 : (column + 1) * samples // 400 + 1]
            picture[number * lane + passed.min() : number * lane + passed.max() + 1, column] = 1
    return picture


@pytest.mark.parametrize(
    ("channels", "samples"), [(23, 2560), (18, 2000), (1, 5120), (3, 1280), (2, 400), (2, 80)]
)
def test_pictures_match_plain_loops(channels, samples):
    signal = noise(channels, samples)
    # float32 may round a sample on a pixel's border the other way
    assert np.sum(draw(signal).numpy() != drawn_by_loops(signal)) <= 2


@given(st.integers(0, 1000), st.integers(50, 3000), st.sampled_from([0.01, 1, 1e6]))
def test_a_trace_is_one_line_from_edge_to_edge_in_its_lane(seed, samples, gain):
    picture = draw(noise(1, samples, seed=seed) * gain).numpy()
    assert ndimage.label(picture)[1] == 1
    assert picture.any(axis=0).all()
    assert not picture[lane_height(1) :].any()


def test_positive_is_up_and_an_offset_changes_nothing():
    signal = torch.zeros(23, 2560)
    signal[1, 1283] = 100  # 3.25 pixels above the middle of rows 13 to 25
    picture = draw(signal)
    assert picture[13:26, 200].nonzero().flatten().tolist() == [3, 4, 5, 6]
    assert picture.sum() == 23 * 400 + 3
    assert torch.equal(draw(signal + 20_000), picture)


def test_tortuosity_counts_the_pixels_of_230_cells():
    signal = noise(2, 23, 2560)
    cells = draw(signal)[:, :299].reshape(2, 23, 13, 10, 40).sum(dim=(2, 4))
    torch.testing.assert_close(tortuosity(signal), 1 - cells / (13 * 40))


def test_pooling_early_gives_the_pooled_picture():
    signal = noise(2, 18, 2560)
    lanes = draw(signal)[:, :288].reshape(2, 18, 16, 100, 4).float().mean(dim=4)
    assert torch.equal(draw_pooled(signal, 4), lanes.transpose(1, 2))


def test_too_many_channels_are_refused():
    with pytest.raises(ValueError, match="1 to 75 channels"):
        draw(torch.zeros(76, 2560))
