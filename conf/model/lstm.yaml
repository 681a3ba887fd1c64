name: lstm
window_s: 4
filters: 24
hidden: 48
dropout: 0.3
fit:
  epochs: 10
  patience: 4
  balance: people
