# The final fit: validation only.
name: all
val_share: 0.15
seed: 0
