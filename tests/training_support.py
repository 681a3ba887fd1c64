import json

FEW_PEOPLE = ("data.people=3", "data.files=3", "data.minutes=1")
SHORT_FIT = ("trainer.max_epochs=2", "model.fit.epoch_windows=128", "model.fit.val_windows=32")


def brief(*overrides):
    """The overrides, after those that make a run take a second or two."""
    other_data = any(o.startswith(("data=", "experiment=")) for o in overrides)
    given = {override.partition("=")[0] for override in overrides}
    defaults = ("trainer=cpu", *SHORT_FIT, *(() if other_data else FEW_PEOPLE))
    return [*(d for d in defaults if d.partition("=")[0] not in given), *overrides]


def read_json(path):
    return json.loads(path.read_text())
