"""From a config to a checked plan. Whatever can be refused is refused here, before any work."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from seiztrain.data.cache import cache_folder, digest
from seiztrain.data.framing import Layout
from seiztrain.data.splits import Part, Split
from seiztrain.datasets.base import Dataset, Entry
from seiztrain.datasets.registry import guess_dataset, load_dataset
from seiztrain.errors import InputError
from seiztrain.evaluation.decision import Decision
from seiztrain.evaluation.threshold import ThresholdRule
from seiztrain.inference.detector import Detector
from seiztrain.inference.saved import load_detector
from seiztrain.io.montage import available, check
from seiztrain.models.base import Model
from seiztrain.models.registry import build_model, check_pair, model_class
from seiztrain.training.tasks.base import Task, make_task

_NOT_ARGUMENTS = ("name", "fit", "decision", "plots")


@dataclass(frozen=True)
class Plan:
    config: dict[str, Any]
    task: Task
    split: Split
    layout: Layout
    settings: dict[str, Any]  # the model's arguments
    decision: Decision  # before validation has had its say
    rule: ThresholdRule
    start: Detector | None  # the saved model to fine-tune
    leaks: tuple[str, ...]

    @property
    def dataset(self) -> Dataset:
        return self.task.dataset

    @property
    def scores_examples(self) -> bool:
        return self.task.scores_examples or self.split.shuffle is not None

    @property
    def fingerprint(self) -> str:
        """The same for the same recordings and seizures, wherever they lie."""
        return digest(repr([(recording_id(entry), entry.label) for entry in self.dataset.entries]))

    def new_model(self) -> Model:
        return build_model(self.config["model"]["name"], self.layout, self.settings)


def make_plan(config: dict[str, Any]) -> Plan:
    model, data = config["model"], config["data"]
    check_pair(model["name"], data["name"], data["kind"], config["task"]["name"])
    any_channels = model_class(model["name"]).any_channels
    settings = {key: value for key, value in model.items() if key not in _NOT_ARGUMENTS}
    start = _starting_model(config)

    dataset = load_dataset(data, cache_folder(config["cache_dir"]))
    if start:
        settings, dataset = start.settings, replace(dataset, channels=start.model.layout.channels)
    if config["test_data"]["root"]:
        task, split = _across_datasets(dataset, config, any_channels or start is not None)
    else:
        task = make_task(dataset, config["task"])
        split = task.split(config["split"])
    if config["fold"] is not None and config["fold"] not in range(len(split.folds)):
        raise InputError(f"fold is {config['fold']}: choose from 0 to {len(split.folds) - 1}")
    for entry in task.dataset.entries:
        check(entry.recording, task.dataset.channels, allow_missing=any_channels)

    rule_keys = [field.name for field in fields(ThresholdRule)]
    chosen = {k: v for k, v in model["decision"].items() if k not in (*rule_keys, "calibrate")}
    plan = Plan(
        config,
        task,
        split,
        _layout(task),
        settings,
        Decision(**chosen),
        ThresholdRule(*(model["decision"][key] for key in rule_keys)),
        start,
        _leaks(task, split, start),
    )
    if start and start.model.layout != plan.layout:
        raise InputError(
            f"{config['init_from']} was trained for another task or kind of data: "
            "fine-tune on the same kind"
        )
    plan.new_model()
    return plan


def _layout(task: Task) -> Layout:
    dataset, segments = task.dataset, bool(task.dataset.classes)
    frame_s = dataset.entries[0].recording.duration if segments else 1
    samples = round(dataset.rate * frame_s)
    return Layout(dataset.channels, dataset.rate, samples, task.classes, segments)


def _starting_model(config: dict[str, Any]) -> Detector | None:
    if not config["init_from"]:
        return None
    start = load_detector(Path(config["init_from"]).expanduser())
    name = start.model.name
    if name != config["model"]["name"]:
        raise InputError(f"{config['init_from']} is a saved {name}: add model={name}")
    if not list(start.model.parameters()):
        raise InputError(
            f"{name} is not trained by gradient, so cannot be fine-tuned: drop init_from"
        )
    return start


def _across_datasets(
    dataset: Dataset, config: dict[str, Any], keep_channels: bool
) -> tuple[Task, Split]:
    """Train and validate on all of one data set, and test on all of another."""
    given = {key: value for key, value in config["test_data"].items() if value is not None}
    root = Path(given["root"]).expanduser()
    other = load_dataset(guess_dataset(root) | given, cache_folder(config["cache_dir"]))
    if dataset.classes or other.classes or config["task"]["name"] != "detect":
        raise InputError("test_data is for detection on continuous EEG: drop it, or use such data")
    own_files = {entry.recording.path.resolve() for entry in dataset.entries}
    if any(entry.recording.path.resolve() in own_files for entry in other.entries):
        raise InputError(f"test_data.root {root} holds training recordings: name other data")
    shared = tuple(
        channel
        for channel in dataset.channels
        if all(available(entry.recording, [channel]) for entry in other.entries)
    )
    notes = [*dataset.notes, *other.notes]
    if shared and shared != dataset.channels and not keep_channels:
        notes.append(f"Trained on the {len(shared)} channels that the test data have too.")
        dataset = replace(dataset, channels=shared)
    clash = set(dataset.people) & set(other.people)
    if clash:
        notes.append(
            f"Both data sets name {', '.join(sorted(clash))}: if these are the same "
            "people, the test is not on unseen ones."
        )
    options = {key: config["split"][key] for key in ("val_share", "seed") if key in config["split"]}
    (fold,) = make_task(dataset, config["task"]).split({"name": "all", **options}).folds
    both = replace(
        dataset,
        entries=dataset.entries + other.entries,
        simulated=dataset.simulated or other.simulated,
        notes=tuple(dict.fromkeys(notes)),
        warnings=dataset.warnings + other.warnings,
    )
    test = tuple(Part(i) for i in range(len(dataset.entries), len(both.entries)))
    split = Split("across", (replace(fold, test=test),), f"another data set: {other.title}")
    return make_task(both, config["task"]), split


def _leaks(task: Task, split: Split, start: Detector | None) -> tuple[str, ...]:
    leaks = list(task.leaks)
    if split.shuffle:
        leaks.append("Test windows come from the same recordings as training windows.")
    if start:
        known = set(start.trained_on.get("recordings", ()))
        tested = (task.dataset.entries[part.entry] for fold in split.folds for part in fold.test)
        if any(recording_id(entry) in known for entry in tested):
            leaks.append("The model that was fine-tuned had already seen test recordings.")
    return tuple(leaks)


def recording_id(entry: Entry) -> str:
    """Enough to know a recording again, in a saved model that must not name it."""
    recording = entry.recording
    return digest(repr((recording.path.name, recording.start, recording.duration, entry.seizures)))[
        :8
    ]
