"""How seizures differ from background EEG, by the measures of the energy papers."""
