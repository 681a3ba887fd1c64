import numpy as np
import pytest


def _field(value, width):
    return (value if isinstance(value, bytes) else str(value).encode("latin-1")).ljust(width)


@pytest.fixture
def make_edf(tmp_path):
    """Write an EDF or BDF byte by byte, so that any field can be wrong. A step is 0.1 units."""

    def make(signals, *, records=4, lists=None, name="night.edf", width=2, tail=b"", **fields):
        labels = list(signals)
        blocks = [
            np.asarray(digital, "<i4").reshape(records, -1, 1).view(np.uint8)[..., :width]
            for digital in signals.values()
        ]
        if lists:
            labels.append("EDF Annotations")
            padded = b"".join(record.ljust(120, b"\0") for record in lists)
            blocks.append(np.frombuffer(padded, np.uint8).reshape(records, -1, width))
        main = {
            "version": ("0" if width == 2 else b"\xffBIOSEMI", 8),
            "patient": ("MCH-0234567 F 02-MAY-1951 Private_Name", 80),
            "recording": ("", 80),
            "date": ("06.11.76", 8),
            "time": ("11.42.54", 8),
            "size": (256 * (len(labels) + 1), 8),
            "kind": ("EDF+C" if lists else "", 44),
            "count": (records, 8),
            "record_s": (1, 8),
            "signal_count": (len(labels), 4),
        }
        each = {
            "label": (labels, 16),
            "transducer": ("", 80),
            "unit": ("uV", 8),
            "low": (-100, 8),
            "high": (100, 8),
            "digital_low": (-1000, 8),
            "digital_high": (1000, 8),
            "filters": ("", 80),
            "samples": ([block.shape[1] for block in blocks], 8),
            "reserved": ("", 32),
        }
        header = b"".join(_field(fields.pop(key, v), size) for key, (v, size) in main.items())
        for key, (default, size) in each.items():
            value = fields.pop(key, default)
            values = value if isinstance(value, list) else [value] * len(labels)
            header += b"".join(_field(v, size) for v in values)
        assert not fields
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            header + np.hstack([b.reshape(records, -1) for b in blocks]).tobytes() + tail
        )
        return path

    return make
