name: lstm
window_s: 4
filters: 16
hidden: 48
dropout: 0.3
fit:
  epochs: 5
  patience: 3
  balance: people
  val_windows: 500
