import os
import re
import shutil

import numpy as np
import pytest

from seiztrain.io.montage import DOUBLE_BANANA
from seiztrain.io.read import open_recording
from seiztrain.io.recording import Span
from seiztrain.report import traces


@pytest.fixture
def browse():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not program and not os.environ.get("CI"):
        pytest.skip("no chromium")
    assert program, "CI needs chromium"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        yield lambda path: (page.goto(path.as_uri()), page)[1]
        assert not faults


def heights(page, row):
    path = page.locator("#eeg .trace").nth(row).get_attribute("d")
    return np.array(re.findall(r" (\S+?)(?=[LM]|$)", path), float)


def test_a_reader_steps_through_true_traces(browse, cli, saved, eeg, edf, tmp_path):
    from playwright.sync_api import expect

    signal, time = eeg(70, [(20, 36), (64, 70)]), np.arange(70 * 256) / 256
    signal[0] = 400 + 50 * np.sin(10 * np.pi * time) + 30 * np.sin(100 * np.pi * time)
    name = "<b>&amp; {{x}}"
    files = edf(signal, f"{name}.edf"), edf(eeg(5), "calm.edf")
    assert cli("detect", saved(), *files, "-o", tmp_path)[0] == 0
    text = (tmp_path / f"{name}.html").read_text()
    assert not re.search(f"Private_Name|MRN-4711|2031-|MAY-2031|{tmp_path.name}", text)

    page = browse(tmp_path / f"{name}.html")
    place = page.locator("#place")
    expect(place).to_contain_text("Event 1 of 2, page 3 of 5")
    assert page.inner_text("h1") == f"{name}.edf"
    assert page.inner_text("#list tbody tr").split()[:4] == ["1", "0:00:20", "00:00:10", "16"]
    assert page.locator("#eeg g text").all_text_contents() == list(DOUBLE_BANANA)

    # Offset and mains are gone, positive is down, and the scale bar measures the wave.
    for gain in (200, 150):
        expect(page.locator("#eeg")).to_contain_text(f"{gain} µV")
        bar = float(re.search(r"v(\d+)", page.get_attribute("#eeg .rule", "d"))[1])
        baseline = float(page.get_attribute("#eeg g text", "y"))
        wave = 50 * np.sin(10 * np.pi * np.arange(1280) / 128)
        np.testing.assert_allclose((heights(page, 0) - baseline) * gain / bar, wave, atol=2.5)
        page.keyboard.press("+")

    page.keyboard.press("ArrowRight")
    expect(page.locator("#eeg")).to_contain_text("0:00:37")
    page.locator("#timeline .found").last.click(force=True)
    expect(place).to_contain_text("Event 2 of 2")
    assert len(heights(page, 1)) == 9 * 128  # the recording ends within the page
    page.click("#list tbody tr")
    expect(place).to_contain_text("Event 1 of 2")

    assert cli("detect", saved(), files[0], "-o", tmp_path, "--eeg-pages", 1)[0] == 0
    page = browse(tmp_path / f"{name}.html")
    expect(page.locator("#eeg .trace")).to_have_count(18)
    assert "at most 1 pages" in page.inner_text(".note")

    assert "0 possible seizures" in browse(tmp_path / "calm.html").inner_text("body")


def test_pages_go_to_onsets_first_and_stop_at_the_cap():
    events = [Span(100.0 * n, 100.0 * n + 40) for n in range(1, 4)]
    assert traces.choose_pages(events, [0.6, 0.9, 0.8], 400, 2) == [[], [197], [297]]
    assert traces.choose_pages(events, [0.6, 0.9, 0.8], 400, 4) == [[97], [197, 207], [297]]
    assert traces.choose_pages(events[:1], [1], 400, 99) == [list(range(77, 150, 10))]


@pytest.mark.parametrize("scale", [1, 30])
def test_a_page_is_small_however_large_the_signal(eeg, edf, scale):
    recording = open_recording(edf(scale * eeg(20, rate=200), rate=200))
    page = traces.read_page(recording, DOUBLE_BANANA, 5)
    assert len(traces.pack(page)["codes"]) < 17_000
