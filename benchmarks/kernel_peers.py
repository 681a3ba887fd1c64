"""Other ways to the log s-energy of (windows, n, d) tensors, as one would write them by hand."""

import functools
import importlib.util
import math

import numpy as np
import torch


def installed():
    peers = {
        "torch.pdist, a window at a time": torch_pdist,
        "torch.cdist": torch_cdist,
        "SciPy pdist": scipy_pdist,
        "simple Numba": simple_numba,
    }
    if importlib.util.find_spec("pykeops"):
        return peers | {"KeOps": keops}
    print("KeOps is left out: pykeops is not installed")
    return peers


def torch_pdist(points, s):
    if s == 1:  # the fastest form; it does not skip coincident points
        log_sums = torch.stack([torch.pdist(x).reciprocal().sum() for x in points]).log()
    else:
        log_sums = torch.stack([torch.pdist(x).log_().mul_(-s).logsumexp(0) for x in points])
    return log_sums + math.log(2 / points.shape[1] ** 2)


def torch_cdist(points, s):
    log_sums = []
    for batch in points.split(16 if points.is_cpu else 1024):
        distances = torch.cdist(batch, batch)
        distances.diagonal(dim1=1, dim2=2).fill_(math.inf)
        if s == 1:
            log_sums.append(distances.reciprocal_().sum((1, 2)).log())
        else:
            log_sums.append(distances.log_().mul_(-s).logsumexp((1, 2)))
    return torch.cat(log_sums) - math.log(points.shape[1] ** 2)


def scipy_pdist(points, s):
    """In float64: the reference for the errors."""
    from scipy.spatial.distance import pdist

    sums = [np.sum(r[r > 0] ** -s) for r in map(pdist, points.double().numpy())]
    return torch.tensor(sums).log() + math.log(2 / points.shape[1] ** 2)


def simple_numba(points, s):
    sums = torch.from_numpy(_numba_loops()(points.numpy(), s))
    return sums.log() + math.log(2 / points.shape[1] ** 2)


@functools.cache
def _numba_loops():
    import numba

    @numba.njit(parallel=True, fastmath=True)
    def loops(points, s):
        count, n, d = points.shape
        sums = np.zeros(count)
        for w in numba.prange(count):
            x, squares = np.ascontiguousarray(points[w].T), np.empty(n, np.float32)
            for i in range(n):
                squares[:i] = 0
                for k in range(d):
                    for j in range(i):
                        squares[j] += (x[k, i] - x[k, j]) ** 2
                total = 0.0
                for j in range(i):
                    inverse = np.float32(1) / np.sqrt(squares[j]) if squares[j] > 0 else 0
                    total += inverse if s == 1 else np.float64(inverse) ** s
                sums[w] += total
        return sums

    numba.set_num_threads(min(torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS))
    return loops


def keops(points, s):
    from pykeops.torch import LazyTensor

    squares = ((LazyTensor(points[:, :, None]) - LazyTensor(points[:, None])) ** 2).sum(-1)
    log_terms = (-squares).ifelse(-1e30, squares.log() * (-s / 2))
    return log_terms.logsumexp(dim=2).logsumexp((1, 2)) - math.log(points.shape[1] ** 2)


def mne_and_pdist(path):
    """The log energy at s = 1 of each second of an EDF's first 18 channels."""
    import mne

    raw = mne.io.read_raw_edf(path, verbose="error")
    microvolts = torch.from_numpy(raw.get_data(picks=range(18), units="uV")).float()
    return torch_pdist(microvolts.T.reshape(-1, int(raw.info["sfreq"]), 18).contiguous(), 1)
