# @package _global_
defaults:
  - override /data: bonn
  - override /model: kernel_ridge
  - override /split: kfold

split:
  val_share: 0  # the model tunes itself within each fold's training segments
