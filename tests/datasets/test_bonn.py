import pickle
import zipfile

import numpy as np
import pytest

from seiztrain.errors import InputError


def samples(name):
    return (np.arange(4097) * ord(name[0]) + int(name[1:])) % 4001 - 2000


def text(name):
    return "".join(f"{value}\r\n" for value in samples(name))


NAMES = [f"{letter}{number:03}" for letter in "ZONFS" for number in (1, 2)]


def write_flat(root):
    for name in NAMES:
        (root / f"{name}.{'TXT' if name[0] == 'N' else 'txt'}").write_text(text(name), newline="")


def write_folders(root):
    for name in NAMES:
        folder = root / "eeg" / f"set {ord(name[0])}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name.lower()}.txt").write_text(text(name))


def write_zips(root):
    for name in NAMES:
        with zipfile.ZipFile(root / f"{name[0]}.zip", "a") as archive:
            archive.writestr(f"{name[0]}/{name}.txt", text(name))
            archive.writestr(f"__MACOSX/{name[0]}/._{name}.txt", b"\0\5\26\7")


def write_zips_and_unpacked(root):
    write_zips(root)
    write_flat(root)


@pytest.mark.parametrize("write", [write_flat, write_folders, write_zips, write_zips_and_unpacked])
def test_every_form_reads_the_same(load, tmp_path, write):
    write(tmp_path)
    dataset = pickle.loads(pickle.dumps(load("bonn", root=tmp_path)))
    assert (dataset.classes, dataset.people) == (("AB", "CD", "E"), [])
    assert [entry.label for entry in dataset.entries] == [0] * 4 + [1] * 4 + [2] * 2
    assert len({entry.name for entry in dataset.entries}) == len(NAMES)
    for name, entry in zip(NAMES, dataset.entries, strict=True):
        np.testing.assert_array_equal(entry.recording.read([0], 0, 0, 4097), [samples(name)])
        assert entry.recording.path.is_file()
    assert "set A lacks 98 of its segments: Z003" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("classes", "names", "count"),
    [("A/E", ("A", "E"), 4), ("s/zo", ("E", "AB"), 6), (list("ABCDE"), tuple("ABCDE"), 10)],
)
def test_groupings(load, tmp_path, classes, names, count):
    write_flat(tmp_path)
    dataset = load("bonn", root=tmp_path, classes=classes)
    assert (dataset.classes, len(dataset.entries)) == (names, count)


@pytest.mark.parametrize("classes", ["A/Z", "AB", "A//E", "A/G", None])
def test_bad_groupings(load, tmp_path, classes):
    with pytest.raises(InputError, match="as in A"):
        load("bonn", root=tmp_path, classes=classes)


@pytest.mark.parametrize(
    "save",
    [
        lambda clean: clean.encode("utf-8-sig"),
        lambda clean: clean.encode("utf-16"),
        lambda clean: clean.replace("\r\n", "\r").encode(),
        lambda clean: clean.replace("\r\n", " \n\n").encode(),
        lambda clean: f"Segment Z001, 173.61 Hz (µV)\n{clean}".encode("cp1252"),
        lambda clean: f"# 2001\n{clean}".encode(),
        lambda clean: "".join(f'"{value}",\n' for value in clean.split()).encode(),
        lambda clean: "".join(f"{float(value):.18e}\n" for value in clean.split()).encode(),
        lambda clean: clean.replace("\r\n", ",0\n").replace("-", "\N{MINUS SIGN}").encode(),
    ],
)
def test_however_it_was_saved(load, tmp_path, save):
    write_flat(tmp_path)
    (tmp_path / "Z001.txt").write_bytes(save(text("Z001")))
    recording = load("bonn", root=tmp_path, classes="A/E").entries[0].recording
    np.testing.assert_array_equal(recording.read([0], 0, 0, 4097), [samples("Z001")])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("S002.txt", "1\n" * 4000, r"S002\.txt holds 4000"),
        ("S002.txt", "1\n" * 4096 + "1.234\n", r"line 4097 is '1\.234'"),
        ("S002.txt", "1\n" * 4096 + "(12)\n", r"line 4097 is '\(12\)'"),
        ("S002.txt", "1\n" * 600_000, "over 1 MB"),
        ("copy/S002.txt", "1\n" * 4097, "differ"),
        ("S.zip", "<html>", r"S\.zip is not a whole zip"),
    ],
    ids=["short", "thousands", "brackets", "huge", "conflict", "page"],
)
def test_bad_files_are_named(load, tmp_path, name, content, message):
    write_flat(tmp_path)
    (tmp_path / "copy").mkdir()
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load("bonn", root=tmp_path)


def test_a_missing_set_is_named_if_it_is_needed(load, tmp_path):
    write_zips(tmp_path)
    (tmp_path / "N.zip").unlink()
    with pytest.raises(InputError, match=r"lacks set C \(N001"):
        load("bonn", root=tmp_path)
    assert len(load("bonn", root=tmp_path, classes="AB/E").entries) == 6


def test_the_real_segments(load, real_data):
    dataset = load("bonn", root=real_data / "bonn")
    assert np.bincount([entry.label for entry in dataset.entries]).tolist() == [200, 200, 100]
    assert dataset.warnings == ()
    assert "new people" in dataset.notes[0]
    for entry in dataset.entries[::50]:
        read = entry.recording.read([0], 0, 0, 4097)[0]
        np.testing.assert_array_equal(read, np.loadtxt(entry.recording.path))
