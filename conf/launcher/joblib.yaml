# @package _global_
# A sweep's jobs side by side on this machine. joblib shares the cores out among them.
defaults:
  - override /hydra/launcher: joblib

hydra:
  mode: MULTIRUN
  launcher:
    n_jobs: 2
