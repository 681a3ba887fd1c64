"""The LightningModule and the run over folds."""
