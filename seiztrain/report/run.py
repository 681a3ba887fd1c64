"""The report of a run."""

import html
import json
from pathlib import Path

from seiztrain.evaluation.results import Results
from seiztrain.files import write_text


def write_report(path: Path, results: Results) -> None:
    write_text(path, f"<pre>{html.escape(json.dumps(results.metrics, indent=2))}</pre>")
