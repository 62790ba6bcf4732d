"""The model's report, driven in a real browser."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse

import elastinet as en
from elastinet.files.embeddings.summary import summarise_table
from elastinet.reports.model_page import write_model_report
from tests.reports.browser import CAN_BROWSE, Browser

pytestmark = pytest.mark.skipif(not CAN_BROWSE, reason="Chromium is not installed")

SCRIPT = "</script><script>window.injected = 1</script><!--"
IMAGE = "\"'><img src=x onerror='window.injected = 1'>{{ 7 * 7 }}&amp;"
FEATURES = ["a", "b", IMAGE]
ODD_ROW = 41
BLUE = (0x00, 0x72, 0xB2)
ORANGE = (0xE6, 0x9F, 0x00)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def frame():
    """Two clouds whose rows alternate, and one row with a wild cell."""
    rng = np.random.default_rng(0)
    kind = np.arange(240) % 2
    frame = pd.DataFrame(rng.normal(size=(240, 3)) + 8 * kind[:, None], columns=FEATURES).round(3)
    frame.loc[ODD_ROW - 1, IMAGE] = -12
    return frame.assign(
        **{SCRIPT: np.where(kind, SCRIPT, IMAGE)},
        name=[f"bird {row}" for row in range(1, 241)],
        age=[None, *rng.integers(1, 60, 239)],
        ringed=pd.date_range("2020-01-01", periods=240).astype(str),
    )


@pytest.fixture(scope="module")
def model(frame):
    return en.GeneralisedElasticNet((4, 6)).fit(frame[FEATURES].drop(ODD_ROW - 1))


@pytest.fixture(scope="module")
def report(tmp_path_factory, frame, model):
    path = tmp_path_factory.mktemp("report") / "report.html"
    summary = summarise_table(model, frame, clusters=model.cluster(2))
    write_model_report(path, summary, label=SCRIPT, notes=[SCRIPT, IMAGE])
    return path


@pytest.fixture
def page(browser, report):
    browser.open(report)
    yield browser
    assert browser.errors == []
    assert browser.requests == [report.as_uri()]
    assert browser.evaluate("'injected' in window || document.images.length > 0") is False


def pixels_of_colour(page, colour):
    """The x and y, in the window, of the map's pixels that have nearly this colour."""
    box = page.box("#map")
    picture = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), dtype=int)
    y, x = np.nonzero(np.abs(picture - colour).max(axis=2) < 25)
    inside = (x > box["left"]) & (x < box["right"]) & (y > box["top"]) & (y < box["bottom"])
    return np.column_stack([x, y])[inside].tolist()


def shown_row(page):
    number = int(page.texts("#row h3")[0].removeprefix("Row "))
    return number, dict(zip(page.texts("#row dt"), page.texts("#row dd"), strict=True))


def listed_rows(page):
    return [int(text) for text in page.texts("#picked tr:not(.centroid) td:first-child")]


def test_pointing_at_a_dot_shows_its_row(page, frame):
    assert page.texts("#colour-key button") == [f"{IMAGE}120", f"{SCRIPT}120"]
    for colour, kind in ((BLUE, IMAGE), (ORANGE, SCRIPT)):
        dots = pixels_of_colour(page, colour)
        page.point(*dots[len(dots) // 2])
        number, cells = shown_row(page)
        row = frame.iloc[number - 1]
        assert (cells[SCRIPT], row[SCRIPT], cells["name"]) == (kind, kind, f"bird {number}")
        assert [float(cells[name]) for name in FEATURES] == list(row[FEATURES])
    page.point(2, 2)
    assert page.texts("#row h3") == []


def test_picking_a_centroid_lists_its_rows(page, frame, model):
    centroids = model.predict(frame[FEATURES])
    box = page.box("#map")
    # The net's first axis runs down the page, so this is the second cell of the first column.
    cell = box["height"] / 4.5
    page.click(box["x"] + box["width"] / 2 - 2.5 * cell, box["y"] + box["height"] / 2 - 0.5 * cell)
    assert page.texts("#picked h3") == [f"Centroid 6: {np.sum(centroids == 6)} rows"]
    assert listed_rows(page) == list(np.flatnonzero(centroids == 6) + 1)
    assert page.texts("#picked th") == ["Row", *frame.columns]
    page.press("ArrowDown")
    assert listed_rows(page) == list(np.flatnonzero(centroids == 12) + 1)
    page.press("Escape")
    assert page.texts("#picked") == [""]


def test_any_column_colours_the_rows(page, frame):
    both = len(pixels_of_colour(page, ORANGE))
    page.click(*page.centre("#colour-key button"))
    assert len(pixels_of_colour(page, ORANGE)) == 0 < both
    page.choose("#colour", "age")
    low, high = (int(end.strip("≤≥ ")) for end in page.texts("#colour-key .ends span"))
    assert frame.age.min() <= low < 5 < 55 < high <= frame.age.max()
    assert page.texts("#colour-key .classes") == ["(blank)"]
    page.choose("#colour", "ringed")
    assert page.texts("#colour-key .ends span") == ["≤ 2020-01-03", "≥ 2020-08-25"]
    page.choose("#colour", "name")
    assert page.texts("#colour-key button")[-1] == "(224 others)224"
    for menu in ("#colour", "#shade", "#view"):
        for option in page.texts(f"{menu} option"):
            page.choose(menu, option)
    assert page.texts("#shade-key h3") == [f"Cells: {IMAGE}"]


def test_the_oddest_row_leads_to_its_dot(page):
    row, kind, _, blame = page.texts("#oddest tbody tr:first-child td")
    assert (row, kind) == (str(ODD_ROW), IMAGE)
    assert blame.startswith(f"{IMAGE} = -12 (-")
    page.click(*page.centre("#oddest button"))
    assert shown_row(page)[0] == ODD_ROW
    assert ODD_ROW in listed_rows(page)


def test_profiles_planes_notes_and_search(page):
    assert sorted(page.texts("#mixtures td"))[-1].endswith(f"% {SCRIPT}")
    assert set(page.texts("#profiles tbody th")) == {"Rows", "Traits", SCRIPT, *FEATURES}
    assert page.texts(".notes li")[-2:] == [SCRIPT, IMAGE]
    page.click(*page.centre("#planes button:nth-child(2)"))
    assert page.texts("#shade-key h3") == ["Cells: b"]
    page.click(*page.centre("#find"))
    page.type("BIRD 177")
    assert shown_row(page)[0] == 177


MASK = np.arange(20).reshape(4, 5) % 7 > 0
NETS = {
    "curve": lambda: en.Net.grid(12),
    "loop": lambda: en.Net.grid(12, periodic=True),
    "torus": lambda: en.Net.grid((4, 5), periodic=True),
    "volume": lambda: en.Net.grid((3, 4, 3)),
    "masked": lambda: en.Net.grid((4, 5), mask=MASK),
    "honeycomb": lambda: en.Net.hexagonal((4, 5)),
    "graph": lambda: en.Net.from_graph(sparse.eye(12, k=1) + sparse.eye(12, k=3)),
    "union": lambda: en.Net.union([en.Net.grid(6), en.Net.grid((2, 3))]),
}
QUICK_NETS = {"loop", "volume", "honeycomb", "union"}


@pytest.mark.filterwarnings("ignore::elastinet.ElastinetWarning")
@pytest.mark.parametrize(
    "kind", [k if k in QUICK_NETS else pytest.param(k, marks=pytest.mark.slow) for k in NETS]
)
def test_on_every_net_a_dot_lies_on_its_centroid(browser, tmp_path, frame, kind):
    rows = frame[FEATURES].drop(ODD_ROW - 1).reset_index(drop=True)
    model = en.GeneralisedElasticNet(net=NETS[kind](), embedding="mode").fit(rows)
    summary = summarise_table(model, rows, clusters=model.cluster(3))
    write_model_report(tmp_path / "report.html", summary)
    browser.open(tmp_path / "report.html")
    centroids = model.predict(rows)
    for odd in summary.oddest[:3]:
        browser.click(*browser.centre(f"[data-row='{odd.row}']"))
        dot = browser.centre("#marker")
        browser.click(*browser.centre("#map"))
        browser.press("Escape")
        browser.click(*dot)
        assert listed_rows(browser) == list(np.flatnonzero(centroids == centroids[odd.row - 1]) + 1)
    browser.choose("#view", "The net among the data")
    assert browser.errors == []


@pytest.mark.parametrize("size", [30_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_a_large_table_is_sampled_fairly_and_searched_whole(browser, tmp_path, model, rng, size):
    kind = np.arange(size) % 2
    large = pd.DataFrame(rng.normal(size=(size, 3)) + 8 * kind[:, None], columns=FEATURES)
    large.loc[size - 7, "b"] = 40
    path = tmp_path / "report.html"
    write_model_report(path, summarise_table(model, large.assign(label=kind)))
    assert path.stat().st_size < 2 * 10**6
    browser.open(path)
    counts = [int(text.replace(",", "")) for text in browser.texts("#colour-key small")]
    assert all(4800 < count < 5200 for count in counts)
    assert f"sample of 10,000 of the {size:,} rows" in browser.texts("figcaption")[0]
    browser.click(*browser.centre("#oddest button"))
    number, cells = shown_row(browser)
    assert (number, cells["b"]) == (size - 6, "40")
    centroids = model.predict(large)
    hits = np.sum(centroids == centroids[size - 7])
    assert re.search(rf": {hits:,} rows, \d+ of them listed", browser.texts("#picked h3")[0])


def test_a_wide_table_keeps_its_label_and_its_most_varied_columns(
    browser, tmp_path, frame, model, monkeypatch
):
    monkeypatch.setattr("elastinet.reports.model_data._MOST_CELLS", 200)
    monkeypatch.setattr("elastinet.reports.model_data._FEWEST_ROWS", 100)
    write_model_report(tmp_path / "report.html", summarise_table(model, frame), label="ringed")
    browser.open(tmp_path / "report.html")
    assert browser.texts("#colour-key h3") == ["Dots: ringed"]
    assert len(browser.texts("#planes button")) == 2
    assert "holds 5 of the 7 columns" in browser.texts("figcaption")[0]
