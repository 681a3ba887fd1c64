"""The CPU back end: a register-tiled kernel compiled by Numba."""
