# @package _global_
# Every combination. Values on the command line add to these, or replace them.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.fit.lr: 0.0003,0.001,0.003
      model.fit.weight_decay: 0.0,0.05
