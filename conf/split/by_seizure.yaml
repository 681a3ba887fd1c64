# A model for each seizure of each person, trained on their other seizures.
name: by_seizure
val_share: 0.15
