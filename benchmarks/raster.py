"""Pictures a second: the rasteriser against matplotlib, on the same EEG and one thread.

python benchmarks/raster.py [FILE]    # 23 channels of a recording; simulated without one
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import torch
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from seiztrain.datasets.synthesis import Patient
from seiztrain.features.raster import HEIGHT, LANE_UV, SECONDS, WIDTH, draw, lane_height
from seiztrain.io.montage import PAPERS_23
from seiztrain.io.read import open_recording
from seiztrain.io.signal import read_seconds

RATE, BATCH, TARGET = 256, 16, 50


def windows(path: str | None) -> np.ndarray:
    """(BATCH, channels, samples), spread over the first minutes."""
    if path:
        _, seconds = next(read_seconds(open_recording(path), PAPERS_23, RATE, chunk_s=160))
        signal = np.hstack(seconds)
    else:
        rng = np.random.default_rng(0)
        signal = np.hstack(list(Patient(rng).blocks(rng, PAPERS_23, 160, [])))
    starts = np.linspace(0, signal.shape[1] - SECONDS * RATE, BATCH).astype(int)
    return np.stack([signal[:, start : start + SECONDS * RATE] for start in starts])


def matplotlib_drawer(channels: int, samples: int) -> Callable[[np.ndarray], np.ndarray]:
    """One figure, whose lines are only updated: no axes, no antialiasing, no file."""
    canvas = FigureCanvasAgg(Figure(figsize=(WIDTH / 100, HEIGHT / 100), dpi=100))
    axes = canvas.figure.add_axes((0, 0, 1, 1), xlim=(0, samples), ylim=(HEIGHT, 0))
    axes.set_axis_off()
    lines = axes.plot(np.zeros((samples, channels)), "k", linewidth=0.72, antialiased=False)
    lane = lane_height(channels)

    def drawn(signal: np.ndarray) -> np.ndarray:
        rows = lane / 2 - (signal - signal.mean(axis=1, keepdims=True)) * lane / LANE_UV
        for number, line in enumerate(lines):
            line.set_ydata(number * lane + rows[number].clip(0.5, lane - 0.5))
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., 0] < 128

    return drawn


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    torch.set_num_threads(1)
    signal = windows(sys.argv[1] if len(sys.argv) > 1 else None)
    batch, peer = torch.from_numpy(signal), matplotlib_drawer(*signal.shape[1:])
    ours, theirs = [], []
    for _ in range(7):  # in turns, so that both meet the same load
        ours.append(cpu_seconds(lambda: [draw(batch).shape for _ in range(20)]) / 20)
        theirs.append(cpu_seconds(lambda: [peer(each) for each in signal]))
    mine, other = draw(batch).numpy() > 0, np.stack([peer(each) for each in signal])
    print(f"seiztrain   {BATCH / np.median(ours):7.0f} pictures a second")
    print(f"matplotlib  {BATCH / np.median(theirs):7.0f} pictures a second")
    print(f"ratio       {np.median(theirs) / np.median(ours):7.0f} (target: {TARGET})")
    print(f"matplotlib also inks {other[mine].mean():.1%} of our pixels")


if __name__ == "__main__":
    main()
