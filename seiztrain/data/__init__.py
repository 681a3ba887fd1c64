"""The prepared store, labels, windows, splits and the DataModule."""
