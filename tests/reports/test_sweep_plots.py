from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from elastinet.cortex import Experiment, SweepRun, sweep
from elastinet.reports.map_images import map_pixels
from elastinet.reports.sheets import contact_sheets
from elastinet.reports.sweep_page import write_sweep
from elastinet.reports.sweep_plots import plot_sweep
from tests.commands import HOSTILE
from tests.drawing import new_axes

RUNS = [
    SweepRun(
        {"beta": beta, "sheet": sheet, "seed": seed},
        Path(),
        {"pinwheel_density": np.log10(beta) + offset + seed},
    )
    for beta in (100, 1, 10)
    for sheet, offset in (("square", 0), ("hexagonal", 5))
    for seed in (0, 2)
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    grid = {"order": [1, 20], "beta": [1, 2, 1e5]}
    return sweep(Experiment(shape=(12, 12)), grid, tmp_path_factory.mktemp("runs"), workers=1)


def test_a_line_of_means_and_standard_errors_for_each_other_setting():
    ax = plot_sweep(RUNS, "pinwheel_density", new_axes())
    assert (ax.get_xlabel(), ax.get_xscale()) == ("beta", "log")
    assert [bars.get_label() for bars in ax.containers] == ["sheet = square", "sheet = hexagonal"]
    means, _, (bars,) = ax.containers[1]
    assert_allclose(means.get_xydata(), [[1, 6], [10, 7], [100, 8]])
    assert_allclose(bars.get_segments()[0], [[1, 5], [1, 7]])
    assert_allclose(ax.lines[-1].get_ydata(), np.pi)


def test_settings_that_are_not_numbers_are_named_along_the_axis():
    ax = plot_sweep(RUNS, "pinwheel_density", new_axes(), against="sheet")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["square", "hexagonal"]
    assert_allclose(ax.containers[0][0].get_xydata(), [[0, 3], [1, 8]])


def test_contact_sheets_show_each_runs_own_map_in_its_place(runs):
    sheets = dict(contact_sheets(runs))
    assert list(sheets) == ["ocular_dominance", "orientation", "contours"]
    axes = sheets["orientation"].axes
    assert [ax.get_title() for ax in axes[:2]] == ["order 1, beta 1", "order 1, beta 2"]
    assert axes[0].get_position().y0 == axes[2].get_position().y0 > axes[3].get_position().y0
    assert_array_equal(axes[1].images[0].get_array(), map_pixels(runs[1].maps(), "orientation"))
    remarks = [{text.get_text() for text in ax.texts} & {"unsegregated", "failed"} for ax in axes]
    assert remarks == [set(), set(), {"unsegregated"}, {"failed"}, {"failed"}, {"failed"}]


def test_a_sweep_of_retinotopy_alone_has_a_sheet_of_it(tmp_path):
    bare = Experiment(shape=(6, 6), ocular_dominance=None, orientation=None, steps=3)
    ((name, figure),) = contact_sheets(sweep(bare, {}, tmp_path))
    assert name == "retinotopy"
    assert figure.axes[0].images[0].get_array().shape[:2] == (6, 6)


def test_the_page_lists_failures_and_keeps_a_users_text_as_text(runs, tmp_path):
    named = [replace(run, labels={"order": HOSTILE}) for run in runs[2:4]]
    write_sweep(tmp_path, named)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "longer than the net" in page
    assert "&lt;script&gt;alert" in page
    assert "<script>alert" not in page
