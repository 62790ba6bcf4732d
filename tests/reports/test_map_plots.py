import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import elastinet as en
from elastinet.cortex import Experiment, Maps
from elastinet.reports import easel
from elastinet.reports.films import write_development_film
from elastinet.reports.map_images import OUTSIDE, patch_colours
from elastinet.reports.maps import maps_figure, plot_contours, plot_map
from elastinet.reports.retinotopy import plot_field_sign, plot_magnification, plot_retinotopy
from tests.cortex.waves import random_waves
from tests.drawing import new_axes

ROWS, COLUMNS = np.indices((40, 50)).astype(float)
PINWHEEL = (COLUMNS - 12.3) + 1j * (ROWS - 25.6)
FOLDED = np.stack([ROWS, np.where(COLUMNS < 20, 20 - COLUMNS, 4 * (COLUMNS - 20))], axis=-1)


def image_of(ax):
    return ax.images[0].get_array().astype(int)


def test_orientation_colours_are_cyclic_and_distinct():
    maps = Maps.from_arrays(np.radians([[0.5, 90], [179.5, 45]]))
    pixels = image_of(plot_map(maps, "orientation", new_axes()))
    assert np.abs(pixels[0, 0] - pixels[1, 0]).max() < 10
    assert np.abs(pixels[0, 0] - pixels[0, 1]).max() > 100


def test_the_left_eye_is_black_and_the_outside_is_neither():
    maps = Maps.from_arrays(None, [[-2, 2], [0, np.nan]])
    pixels = image_of(plot_map(maps, "ocular_dominance", new_axes()))
    assert_array_equal(pixels, [[[0] * 3, [255] * 3], [[127] * 3, OUTSIDE]])


def test_contours_lie_on_the_border_and_meet_at_the_pinwheel():
    ax = plot_contours(Maps.from_arrays(PINWHEEL, COLUMNS - 30.25), new_axes())
    *orientations, marks, border = ax.collections
    assert_allclose(marks.get_offsets(), [[12.3, 25.6]])
    assert_allclose(border.get_paths()[0].vertices[:, 0], 30.25)
    directions = []
    for lines in orientations:
        across, down = (lines.get_paths()[0].vertices[0] - [12.3, 25.6]).T
        directions.append(round(np.degrees(np.arctan2(down, across))) % 180)
    assert sorted(directions) == [0, 45, 90, 135]


@pytest.mark.parametrize(
    ("pixel_size", "words", "pixels"), [(None, "10 pixels", 10), (0.04, "0.5 mm", 12.5)]
)
def test_the_scale_bar_is_as_long_as_it_says(pixel_size, words, pixels):
    ax = plot_map(Maps.from_arrays(PINWHEEL, pixel_size=pixel_size), "orientation", new_axes())
    ax.figure.draw_without_rendering()
    (box,) = ax.findobj(AnchoredOffsetbox)
    drawn = box.findobj(Line2D)[0].get_window_extent().width
    assert box.findobj(Text)[0].get_text() == words
    assert drawn == pytest.approx(ax.bbox.width * pixels / 50)


def test_an_even_retinotopy_looks_like_its_key():
    ax = plot_retinotopy(Maps.from_arrays(retinotopy=np.stack([ROWS, COLUMNS], -1)), new_axes())
    assert_array_equal(image_of(ax)[4::8, 5::10], ax.findobj(BboxImage)[0].get_array())
    assert len(np.unique(patch_colours().reshape(-1, 3), axis=0)) == 25


def test_retinotopy_in_the_field_follows_the_rows():
    ax = plot_retinotopy(Maps.from_arrays(retinotopy=FOLDED), new_axes(), view="field")
    assert_array_equal(ax.collections[0].get_segments()[-1], FOLDED[-1, :, ::-1])


def test_a_fold_shows_in_sign_and_magnification():
    maps = Maps.from_arrays(retinotopy=FOLDED)
    red, _, blue = np.moveaxis(image_of(plot_field_sign(maps, new_axes())), -1, 0)
    assert_array_equal(red > blue, COLUMNS >= 20)
    brightness = image_of(plot_magnification(maps, new_axes())).sum(axis=-1)
    assert brightness[:, :19].min() > 2 * brightness[:, 21:].max()


def test_every_panel_has_labelled_axes_and_a_scale_bar():
    maps = Maps.from_arrays(PINWHEEL, ROWS - 9, retinotopy=FOLDED, pixel_size=0.1)
    axes = maps_figure(maps).axes
    assert [ax.get_title() for ax in axes] == [
        "Ocular dominance", "Orientation", "Contours and pinwheels",
        "Retinotopy", "Field sign", "Magnification",
    ]  # fmt: skip
    for ax in axes:
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("cortex x (mm)", "cortex y (mm)")
        assert [text.get_text() for text in ax.get_xticklabels()] == ["0", "5"]
        assert ax.findobj(AnchoredOffsetbox)[0].findobj(Text)[0].get_text() == "1 mm"


def test_a_large_sheet_shows_the_contours_of_its_middle(rng):
    whole, detail = maps_figure(Maps.from_arrays(random_waves(rng, (400, 400), 16))).axes
    start, end = (float(text.get_text()) for text in detail.get_xticklabels())
    assert image_of(whole).shape[:2] == (400, 400)
    assert (start + end) / 2 == pytest.approx(200, abs=2)
    assert end - start == pytest.approx(160, abs=5)
    assert len(detail.collections[-1].get_offsets()) == pytest.approx(100 * np.pi, rel=0.15)


@pytest.mark.parametrize("shape", [(20, 20), (40,)])
def test_a_film_shows_the_maps_emerge(tmp_path, shape):
    run = Experiment(shape=shape, beta=0.3, steps=13, cycles=5).run(snapshots=4)
    write_development_film(run, tmp_path / "film.gif", frames_per_second=4)
    colourful = []
    with Image.open(tmp_path / "film.gif") as film:
        assert (film.n_frames, film.info["duration"]) == (4, 250)
        for frame in (0, 3):
            film.seek(frame)
            pixels = np.array(film.convert("RGB"))[:, : film.width * 2 // 3]
            colourful.append((np.ptp(pixels, axis=-1) > 150).sum())
    assert colourful[1] > 3 * colourful[0]
    with pytest.raises(en.InputError, match="no snapshots"):
        write_development_film(replace(run, snapshots=run.snapshots[:0]), tmp_path / "no.gif")


DRAW_ELSEWHERE = """
import sys
from elastinet._base.threads import thread_limit
from elastinet.reports.easel import Easel
with thread_limit(2), Easel() as easel:
    from elastinet.cortex.measures.maps import Maps
    easel.draw(Maps.from_arrays([[0, 1], [2, 3]]), sys.argv[1])
    easel.png()
assert "matplotlib" not in sys.modules
"""


def test_the_easel_draws_the_same_file_in_another_process_or_if_that_dies(tmp_path):
    subprocess.run([sys.executable, "-c", DRAW_ELSEWHERE, tmp_path / "there.png"], check=True)
    with easel.Easel() as here:
        here._process = easel.start_companion(easel.__name__)
        here._process.kill()
        here.draw(Maps.from_arrays([[0, 1], [2, 3]]), tmp_path / "here.png")
        assert here.png() == (tmp_path / "there.png").read_bytes()
    assert (tmp_path / "here.png").read_bytes() == (tmp_path / "there.png").read_bytes()
