# Everyone is tested once, by a model that never saw them.
name: kfold
folds: 5
val_share: 0.15
seed: 0
