"""What using a saved model costs: detect on a day of EEG, a streamed second, and --help.

python benchmarks/inference.py MODEL... [--hours 24]

The day repeats four minutes of simulated EEG with one seizure, and takes 0.8 GB of temporary disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from seiztrain.datasets.replica import Row, write_replica
from seiztrain.io.montage import DOUBLE_BANANA

BLOCK_S, STREAMED_S = 240, 200
COMMAND = (sys.executable, "-m", "seiztrain")


def write_day(folder: Path, hours: float) -> Path:
    row = Row("chb01_01.edf", datetime(2000, 1, 1), BLOCK_S, [(100, 140)], DOUBLE_BANANA)
    block = (write_replica(folder / "block", [row]) / "chb01" / row.file).read_bytes()
    header, repeats = 256 * (1 + len(DOUBLE_BANANA)), round(hours * 3600 / BLOCK_S)
    with (folder / "day.edf").open("wb") as file:
        file.write(block[:236] + f"{repeats * BLOCK_S:<8}".encode() + block[244:header])
        file.writelines([block[header:]] * repeats)
    return folder / "day.edf"


def cost(*command: str | Path) -> tuple[float, float]:
    """CPU seconds and peak resident megabytes."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {command}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak / 1e6


def streamed_ms(model: Path, day: Path) -> np.ndarray:
    from seiztrain.inference.saved import load_detector
    from seiztrain.inference.stream import follow, replay
    from seiztrain.io.read import open_recording

    detector = load_detector(model)
    messages = follow(detector, replay(detector, open_recording(day)))
    times = [time.process_time() for m in islice(messages, STREAMED_S) if "time_s" in m]
    return 1000 * np.array([after - before for before, after in pairwise(times)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--hours", type=float, default=24)
    args = parser.parse_args()

    own = min(cost(*COMMAND, "--help")[0] for _ in range(3))
    peer = min(cost(sys.executable, "-c", "import numpy")[0] for _ in range(3))
    print(f"--help: {own:.2f} CPU s, {own / peer:.1f} times that of importing NumPy")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        day = write_day(folder, args.hours)
        for model in args.models:
            seconds, peak = cost(*COMMAND, "detect", model, day, "-o", folder)
            print(
                f"{model}: detect {seconds:.0f} CPU s ({args.hours * 3600 / seconds:.0f} times "
                f"real time), peak {peak:.0f} MB for a file of {day.stat().st_size / 1e6:.0f} MB, "
                f"{(folder / 'day_events.tsv').read_text().count('sz')} events, "
                f"page {(folder / 'day.html').stat().st_size / 1e6:.1f} MB"
            )
        # Last, since a child's peak memory starts from its parent's.
        for model in args.models:
            ms = streamed_ms(model, day)
            print(f"{model}: a streamed second {np.median(ms):.1f} CPU ms, at most {ms.max():.1f}")


if __name__ == "__main__":
    main()
