# @package _global_
# Raise an alarm before a seizure. A model for each patient, unless the split is across people.
task:
  name: predict
  horizon_min: 5  # an alarm must come this long before the onset
  period_min: 30  # after the horizon, the seizure must begin within this
  postictal_min: 30  # after a seizure, not pre-ictal, and alarms are not held against the model
  interictal_min: 240  # inter-ictal EEG is this far from every seizure
  min_preictal_min: 1  # a seizure with less pre-ictal EEG is neither trained on nor scored
  refractory_min: null  # between alarms; null: horizon and period together
  min_seizures: 3  # with pre-ictal EEG, or the patient is left out; 2 leaves none to validate

model:
  plots: [alarms]
  decision:
    smooth_past_s: 120
    smooth_ahead_s: 0
    min_duration_s: 30  # above the threshold, before the alarm is raised
    merge_gap_s: 0
