# @package _global_
defaults:
  - override /data: bonn
  - override /model: hmm
  - override /split: holdout

split:
  test_share: 0.3
  val_folds: 5
model:
  inputs: [carrier]
  step: 1

published:
  source: Wang, Li and Gong, "Seizure Detection through Time Series Modeling"
  figures:
    - {name: Cross-validated accuracy, key: val.accuracy, value: 0.7325}
  note: >-
    The paper does not say how its models were started, or for how long they were fitted.
