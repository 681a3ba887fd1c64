name: fnn
s: 25
steps: 24
inputs: curve  # the curve and its differences; or differences; or largest_difference
scale: false  # true divides each second by its largest value
dropout: 0.5
fit:
  epochs: 10
  batch_size: 32
  lr: 0.001
  weight_decay: 0.0
  patience: 4
  balance: people
