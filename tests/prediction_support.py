from dataclasses import replace
from datetime import datetime, timedelta

from training_support import made_up_entry

HOUR = 3600


def at(seconds):
    return datetime(2050, 1, 1) + timedelta(seconds=seconds)


def file_at(start, samples, *seizures, person="p", timeline="t"):
    """An entry that begins `start` seconds into its timeline."""
    name = f"{person}/{timeline}/{start}"
    entry = made_up_entry(name, person, samples, seizures, start=at(start))
    return replace(entry, timeline=timeline)
