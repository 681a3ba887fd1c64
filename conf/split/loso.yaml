# A fold for each person.
name: loso
val_share: 0.15
seed: 0
