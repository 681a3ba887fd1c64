"""Signal and annotation files, channel names, montages and units."""
