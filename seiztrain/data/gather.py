"""Copy int16 frames into a float32 batch in one pass. In two, memory bandwidth halves the rate."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True)
def gather_scaled(frames: np.ndarray, rows: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    """out[k] = frames[rows[k]] * scale[k], for frames (rows, channels, samples)."""
    for k in range(len(rows)):
        source, target, factor = frames[rows[k]].reshape(-1), out[k].reshape(-1), scale[k]
        for sample in range(len(source)):
            target[sample] = np.float32(source[sample]) * factor
