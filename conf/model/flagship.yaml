name: flagship
groups: [spectrum, peaks, repetition, shape, bursts]  # also: energy, which adds nothing to these
members: 4
hidden: 16
# Augmentation; 0 turns each off.
gain: 0.4  # deviation of log power
tilt: 0.5  # deviation of the spectrum's slope
loose: 0.05  # share of channels made much louder
shift: 0.5  # deviation of an offset on each standardised feature
drop: 0.2  # share of channels left out
resting: 0.05  # simulated waking EEG added as background, as a share of the batch
fit:
  epochs: 8
  epoch_windows: 12800
  batch_size: 128
  lr: 0.008
  weight_decay: 0.2
  balance: people
  monitor: null  # two or three validation people are too few to pick an epoch by
  patience: null
  val_windows: 1000
decision:
  smooth_past_s: 8
  smooth_ahead_s: 6
  calibrate: false
  min_threshold: 0.5
  min_duration_s: 3
