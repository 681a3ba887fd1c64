"""Which recordings a data set has, whose they are, and their seizures."""
