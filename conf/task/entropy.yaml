# @package _global_
# LEAKS: pre-ictal states are found in the EEG that is then tested. For comparing with the paper only.
task:
  name: entropy
  clusters: 20  # of k-means, on the deviation of each picture's tortuosity
  window_min: 15  # of the entropy, of the smoothing, and of the sum that joins activations
  postictal_min: 60  # no state starts this soon after a seizure
  interictal_min: 240  # no state starts earlier than this before one; beyond it is inter-ictal
  min_seizures: 2  # with a pre-ictal state, or the patient is left out
  seed: 0  # of k-means

model:
  plots: [entropy]
