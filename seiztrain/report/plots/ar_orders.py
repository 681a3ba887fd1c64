"""The orders that BIC chose for `ar_mlp`, by class."""

import numpy as np

from seiztrain.evaluation.results import Results
from seiztrain.models.ar_mlp import MODELLED, ArMlp
from seiztrain.report.page import RED, Plot, literal, new_figure


def draw(results: Results) -> list[Plot]:
    if results.config["model"]["name"] != ArMlp.name:
        return []
    store, classes = results.store, results.dataset.classes
    rows = np.arange(len(store))
    coefficients = store.gather(rows[:, None])[:, 0, 0, :, 0]  # (segments, MODELLED, lags)
    orders = coefficients.count_nonzero(dim=2).numpy()
    labels = np.array([store.entries[entry].label for entry in store.entry_of(rows)])
    figure = new_figure(8, 3.2)
    panels = figure.subplots(1, len(MODELLED), sharey=True)
    for axes, name, order in zip(panels, MODELLED, orders.T, strict=True):
        axes.boxplot([order[labels == k] for k in range(len(classes))], medianprops={"color": RED})
        axes.set(title=name.capitalize(), xticklabels=list(map(literal, classes)))
    panels[0].set_ylabel("Order")
    caption = f"The order with the lowest BIC, up to {coefficients.shape[2]}, of every segment."
    return [Plot("Autoregressive order by class", figure, caption)]
