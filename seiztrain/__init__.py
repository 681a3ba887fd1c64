"""Train seizure detectors and predictors on EEG."""

__version__ = "0.1.0"
