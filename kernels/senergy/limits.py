"""The magnitudes that the fused kernels accept, besides zero.

Between them, the difference of two unequal coordinates has a normal square, and a sum of a
million such squares is finite.
"""

import torch

SAFE_MAGNITUDES = {
    torch.float32: (2.0**-39, 2.0**52),
    torch.float64: (2.0**-450, 2.0**490),
}
