name: fourier_forest
top_hz: 30
inputs: sorted_logs  # log magnitudes, sorted over channels; or magnitudes, the paper's
components: 7
trees: 100
leaf: 10  # the fewest seconds in a leaf
fit:
  adapt_windows: 20000
