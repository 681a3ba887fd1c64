defaults:
  - _self_
  - data: simulated
  - model: flagship
  - task: detect
  - split: holdout
  - trainer: auto
  - logger: csv
  - experiment: null
  - sweep: null
  - launcher: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
cache_dir: null  # $SEIZTRAIN_CACHE, or ~/.cache/seiztrain
resume: null  # a run folder to continue
fold: null  # train this fold alone
init_from: null  # a saved model to fine-tune
test_data:  # test on all of another data set, in place of a split of the first
  root: null
  unit: null
loader_workers: null  # 0 on a CPU, up to 4 for each GPU
objective: val.mean_person_auroc  # what Optuna maximises
published: null  # a paper's figures, to be shown beside ours

# What every model starts from. The file in model/ adds its arguments and changes these.
model:
  plots: []  # modules of seiztrain.report.plots to add to the report
  fit:
    epochs: 20
    batch_size: 64
    optimizer: adamw  # or sgd
    lr: 0.002
    weight_decay: 0.01
    momentum: 0.9  # of sgd
    schedule: cosine  # or exponential, or constant
    decay: 0.99  # of exponential, for each epoch
    monitor: val/auroc  # picks the best checkpoint; null keeps the last
    patience: 6  # epochs without a gain before stopping; null never stops
    balance: classes  # or people, who then weigh alike within a class; or none
    epoch_windows: null  # drawn afresh each epoch; null: of each class, as many as the rarest has
    max_epoch_windows: 50000
    val_windows: 2000  # at most, of each class, between epochs
    adapt_windows: 2000  # at most, of each class, for scalers and models without gradients
  decision:
    smooth_past_s: 4
    smooth_ahead_s: 4
    calibrate: false
    threshold: auto  # event_f1 with an hour of validation background, else mcc; or a number
    min_threshold: 0.0
    min_specificity: 0.0  # the share of validation background that must stay below the threshold
    min_duration_s: 3
    merge_gap_s: 10

trainer:  # arguments of Lightning's Trainer; add any other with +trainer.NAME=VALUE
  max_epochs: ${model.fit.epochs}
  accelerator: auto
  devices: 1
  num_nodes: 1
  strategy: auto
  precision: 32-true
  gradient_clip_val: null

hydra:
  output_subdir: null  # the run folder's config.yaml holds it all
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_${model.name}
  sweep:
    dir: multirun/${now:%Y-%m-%d_%H-%M-%S}
  job:
    name: seiztrain
    chdir: false
  help:
    template: |
      seiztrain train [-m] [GROUP=CHOICE ...] [KEY=VALUE ...]

        seiztrain train                                  the flagship, on simulated EEG
        seiztrain train model=lstm data=chbmit data.root=DIR split=kfold
        seiztrain train data=bids data.root=DIR split=all hydra.run.dir=OUT
        seiztrain train -m model=lstm,fnn seed=0,1,2     a sweep
        seiztrain train resume=RUN
        seiztrain train model=cnn --cfg job              every key and its value; trains nothing

      $APP_CONFIG_GROUPS
