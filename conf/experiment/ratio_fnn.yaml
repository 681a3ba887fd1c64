# @package _global_
defaults:
  - override /data: chbmit
  - override /model: ratio_fnn
  - override /split: random_windows

data:
  channels: papers
  seizure_files_only: true
  min_age: 4
  min_seizure_s: 7
split:
  val_share: 0
model:
  spans: whole_seizures
  span_s: 45
  median_s: 900
  fit:
    epochs: 60
    batch_size: 32
    epoch_windows: null
    monitor: null
    balance: none
  decision:
    smooth_past_s: 0
    smooth_ahead_s: 0
    threshold: 0.5

published:
  source: >-
    Lach-Hab, Li, Pack, Novak and Xiao, "Classifying Seizures in Electroencephalogram Data
    using Spectral and Fractal features"
  figures:
    - {name: Accuracy, key: test.accuracy, value: 0.8636}
    - {name: Ictal spans right, key: test.per_class.ictal.sensitivity, value: 1.0}
    - {name: Pre-ictal spans right, key: test.per_class.pre-ictal.sensitivity, value: 0.6}
    - {name: Post-ictal spans right, key: test.per_class.post-ictal.sensitivity, value: 0.8333}
    - {name: Other spans right, key: test.per_class.none.sensitivity, value: 1.0}
  note: >-
    The authors do not define their nine ratios; ours use no label. Each seizure gives one span of
    each class, all of its own length.
