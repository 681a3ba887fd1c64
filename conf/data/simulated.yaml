# Simulated patients, written once as EDF files. They test the machinery, not accuracy.
name: simulated
kind: continuous
root: null  # a new folder to write them to; null: under cache_dir
channels: double_banana
cases: null
unit: null

people: 6
files: 4  # a person
minutes: 5  # a file
gap_minutes: 0  # between files
seizures: 3  # a person
preictal: false  # plant a change before each seizure, for task=predict to find
preictal_minutes: 35
seed: 0
