# @package _global_
# Each fold is a job. They share one run folder, and the last to finish writes its report.
defaults:
  - override /split: kfold

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      fold: range(${split.folds})
