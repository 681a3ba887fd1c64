name: fusion_fnn
s: [1, 4, 25]
steps: 24
span_s: 3
hidden: 64
dropout: 0.5
fit:
  epochs: 8
  batch_size: 128
  patience: 4
  balance: people
