name: energy_lstm
s: [1, 10]
spans: sliding  # learn from the span around every second; or whole_seizures, the paper's
span_s: 9  # a whole seizure is resampled to this many frames
margin_s: 30  # at most, on each side of a whole seizure
hidden: 24
dropout: 0.2
fit:
  epochs: 8
  batch_size: 128
  lr: 0.005
  patience: 4
  balance: people
