"""An LSTM on raw multichannel EEG.

Lach-Hab, Li, Pack, Novak and Xiao, "Classifying Seizures in Electroencephalogram Data using
Spectral and Fractal features".
"""

import torch
from torch import Tensor, nn

from seiztrain.data.framing import Layout
from seiztrain.models.base import Model
from seiztrain.models.layers import as_signal


class Lstm(Model):
    """A learned filter bank, shared by the channels, shortens the signal to 8 steps a second."""

    name = "lstm"
    kinds = ("continuous", "segments")

    def __init__(
        self, layout: Layout, window_s: int, filters: int, hidden: int, dropout: float
    ) -> None:
        super().__init__(layout)
        self.centre_window(window_s)
        self.bank = nn.Linear(32, filters, bias=False)
        self.norm = nn.BatchNorm1d(2 * filters)
        self.lstm = nn.LSTM(2 * filters, hidden, batch_first=True)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden, len(layout.classes)))

    def forward(self, x: Tensor) -> Tensor:
        signal = as_signal(x)
        batch, channels, samples = signal.shape
        steps = signal[..., : samples // 32 * 32].reshape(batch, channels, -1, 32)
        level = torch.log1p(self.bank(steps).abs() / 10)  # (batch, channels, steps, filters)
        # Pooled over channels: where a seizure shows differs from one person to the next.
        pooled = torch.cat([level.mean(dim=1), level.amax(dim=1)], dim=2)
        states, _ = self.lstm(self.norm(pooled.transpose(1, 2)).transpose(1, 2))
        return self.head(states.mean(dim=1))
