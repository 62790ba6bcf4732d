import json
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

from elastinet import reports
from elastinet.cortex import Experiment, Maps, measure
from tests.drawing import new_axes

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


PROBE = """<script>
onerror = (message) => { document.title = "error: " + message; };
addEventListener("load", () => {
  const [button, slider, output] = document.querySelectorAll("button, input, output");
  const view = () => [output.value, document.querySelector(".tracks img").src];
  const seen = {
    broken: [...document.images].filter((image) => !image.naturalWidth).length,
    fetched: performance.getEntriesByType("resource").length,
    injected: "injected" in window,
    text: document.body.innerText,
    end: view(),
  };
  slider.value = 0;
  slider.dispatchEvent(new Event("input"));
  seen.start = view();
  button.click();
  setTimeout(() => { document.title = JSON.stringify({...seen, played: view()}); }, 3000);
});
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_report_replays_development_in_a_browser(tmp_path):
    run, page = Experiment(shape=(24, 24), beta=2).run(snapshots=10), tmp_path / "report.html"
    hostile = "<script>window.injected = 1</script>"
    reports.write_cortex_report(page, measure(run), run, notes=[hostile])
    page.write_text(page.read_text("utf-8").replace("</head>", f"{PROBE}</head>"), "utf-8")
    flags = ["headless", "dump-dom", "no-first-run", "disable-gpu", "disable-quic", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["virtual-time-budget=5000", f"user-data-dir={tmp_path / 'profile'}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags), page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(unescape(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1]))
    assert (seen["broken"], seen["fetched"], seen["injected"]) == (0, 0, False)
    assert (seen["start"][0], seen["end"][0]) == (
        "step 1 of 40, σ = 0.2",
        "step 40 of 40, σ = 0.05",
    )
    assert seen["start"][1] != seen["end"][1]
    assert seen["played"] == seen["end"]
    assert all(words in seen["text"] for words in (hostile, "Pinwheels", "Settings"))


def test_orientation_colours_are_cyclic_and_distinct():
    maps = Maps.from_arrays(np.radians([[0.5, 90], [179.5, 45]]))
    pixels = reports.plot_map(maps, "orientation", new_axes()).images[0].get_array().astype(int)
    assert (
        np.abs(pixels[0, 0] - pixels[1, 0]).max()
        < 10
        < 100
        < np.abs(pixels[0, 0] - pixels[0, 1]).max()
    )
