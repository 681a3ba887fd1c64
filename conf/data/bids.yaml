# Your own recordings: a BIDS tree or a plain folder, with events tables or EDF+ annotations.
name: bids
kind: continuous
root: null  # required
channels: shared  # the double-banana pairs that all recordings can give; or double_banana, or a list
cases: null  # people, such as [sub-01,sub-02]; null: all
unit: null  # for files that state none
skip_unreadable: false
rate: 256  # what models get, in Hz
seizure_labels: null  # the annotations that mean a seizure; null: sz, seizure, ictal and the like
person_pattern: null  # a regular expression that finds the person in a file's path
unannotated: skip  # or background: count recordings without annotations as seizure-free
