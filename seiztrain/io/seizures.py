"""Which annotations are seizures."""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from seiztrain.io.recording import Annotation, Span

SAME_SEIZURE_S = 90  # marks this soon after a start, such as its clinical onset, belong to it

# SzCORE's and plain words, then the codes of the Temple University corpus.
_SEIZURE = r"\b(sz|seiz|seizures?|ictal|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz)\b"
_DENIED = (
    rf"\b(no|not|without|false)\b.*{_SEIZURE}"
    rf"|\b(non|pre|post|inter|peri|pseudo|anti|before|after) {_SEIZURE}"
    r"|\b(free|button|medication|psychogenic)\b"
)
_DOUBTED = r"\b(possible|possibly|probable|suspected)\b|\?"
_START = r"\b(start|starts|started|onset|begin|begins|beginning|on$)\b"
_END = r"\b(end|ends|ended|offset|stop|stops|stopped|off$|over$)\b"
_BACKGROUND = r"bckg|background|normal|inter ?ictal|non? ?seizures?"


class Found(NamedTuple):
    seizures: tuple[Span, ...]
    unpaired: tuple[Annotation, ...]  # marks of a seizure whose other end is unknown
    others: tuple[str, ...]  # texts that are neither seizure nor background


def merge(spans: Iterable[tuple[float, float]], gap: float = 0) -> tuple[Span, ...]:
    """Sort, and join spans that overlap, touch or lie under `gap` apart."""
    merged: list[Span] = []
    for start, stop in sorted(spans):
        if merged and (start <= merged[-1].stop or start - merged[-1].stop < gap):
            merged[-1] = Span(merged[-1].start, max(merged[-1].stop, stop))
        else:
            merged.append(Span(start, stop))
    return tuple(merged)


def is_seizure(text: str, labels: Collection[str] | None = None) -> bool:
    """Whether `text` names a seizure; with `labels`, whether it is one of them.

    >>> [is_seizure(text) for text in ("sz_foc_a", "Seizure 2", "no seizure", "post-ictal")]
    [True, True, False, False]
    """
    words = _words(text)
    if labels is not None:
        return words in map(_words, [labels] if isinstance(labels, str) else map(str, labels))
    return bool(re.search(_SEIZURE, words)) and not re.search(f"{_DENIED}|{_DOUBTED}", words)


def is_doubtful(text: str) -> bool:
    """Whether `text` may speak of a seizure, though it is not taken for one."""
    words = _words(text)
    if re.search(_DENIED, words) or is_background(text):
        return False
    return bool(re.search(f"{_SEIZURE}|seiz|convuls|anfall|\\bcris[ei]", words))


def is_background(text: str) -> bool:
    return bool(re.fullmatch(_BACKGROUND, _words(text)))


def find_seizures(
    annotations: Iterable[Annotation], labels: Collection[str] | None = None
) -> Found:
    """Seizures are annotations with a duration, or a start mark and the end mark after it."""
    spans, unpaired = [], []
    others = set()
    opened: Annotation | None = None
    # At one instant, a seizure ends before the next begins.
    for note in sorted(annotations, key=lambda note: (note.onset, not _is_end(note.text))):
        if not is_seizure(note.text, labels):
            others.update([] if is_background(note.text) else [note.text])
        elif _is_end(note.text):
            if opened:
                spans.append(Span(opened.onset, note.onset))
            else:
                unpaired.append(note)
            opened = None
        else:
            if note.duration > 0:
                spans.append(Span(note.onset, round(note.onset + note.duration, 7)))
            is_start = note.duration <= 0 or re.search(_START, _words(note.text))
            is_repeat = (
                opened and not opened.duration and note.onset < opened.onset + SAME_SEIZURE_S
            )
            if is_start and not is_repeat:
                unpaired += [opened] if opened else []
                opened = note
    unpaired += [opened] if opened else []
    seizures = merge(spans)
    outside = tuple(note for note in unpaired if not _inside(note.onset, seizures))
    return Found(seizures, outside, tuple(sorted(others)))


def _inside(time: float, spans: tuple[Span, ...]) -> bool:
    after = bisect_right(spans, time, key=lambda span: span.start)
    return after > 0 and time <= spans[after - 1].stop


def _is_end(text: str) -> bool:
    words = _words(text)
    return bool(re.search(_END, words)) and not re.search(_START, words)


@lru_cache(maxsize=1024)
def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", text[:200])  # SeizureOnset
    return " ".join(re.findall(r"[^\W\d_]+|\d+|\?", spaced.lower()))
