"""A fitted scikit-learn forest as plain arrays, which need no pickle and run on any device."""

from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor, nn

if TYPE_CHECKING:
    from sklearn.ensemble import RandomForestClassifier


class Forest(nn.Module):
    """The nodes of all trees in one table. A leaf is its own child."""

    roots: Tensor
    depth: Tensor
    feature: Tensor
    threshold: Tensor
    branches: Tensor  # (nodes, 2): left, right
    shares: Tensor  # (nodes, classes)

    def __init__(self) -> None:
        super().__init__()
        for name in ("roots", "depth", "feature", "branches"):
            self.register_buffer(name, torch.empty(0, dtype=torch.int32))
        self.register_buffer("threshold", torch.empty(0, dtype=torch.float64))
        self.register_buffer("shares", torch.empty(0))

    def take(self, fitted: "RandomForestClassifier") -> None:
        trees = [estimator.tree_ for estimator in fitted.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        branches = []
        for root, tree in zip(roots, trees, strict=True):
            below = np.stack([tree.children_left, tree.children_right], axis=1)
            branches.append(root + np.where(below < 0, np.arange(len(below))[:, None], below))
        arrays = {
            "roots": roots,
            "depth": np.array([max(tree.max_depth for tree in trees)]),
            "feature": np.concatenate([tree.feature.clip(0) for tree in trees]),
            "threshold": np.concatenate([tree.threshold for tree in trees]),
            "branches": np.concatenate(branches),
            "shares": np.concatenate([tree.value[:, 0] for tree in trees]),
        }
        for name, array in arrays.items():
            setattr(self, name, torch.from_numpy(array).to(self.get_buffer(name)))

    def forward(self, x: Tensor) -> Tensor:
        """(batch, features) in float32 -> probabilities (batch, classes)."""
        node = self.roots.expand(len(x), -1)  # (batch, trees)
        for _ in range(int(self.depth)):
            right = x.gather(1, self.feature[node].long()) > self.threshold[node]
            node = self.branches[node, right.int()]
        return self.shares[node].mean(dim=1)
