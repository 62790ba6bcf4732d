from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import elastinet as en
from elastinet.reports import plot_tours, tours_figure, write_tour_film
from elastinet.tours import Cities, Tours, solve
from tests.drawing import new_axes

CORNERS = np.array([[0, 0], [3, 0], [3, 4], [0, 4]])
ROUND = Tours(
    Cities.from_coordinates(CORNERS), [np.arange(4)], [np.array([0, 2, 1, 3])], True, frames=[]
)


@pytest.mark.parametrize(
    ("raw", "rows", "title"),
    [(False, [0, 1, 2, 3, 0], "Length 14"), (True, [0, 2, 1, 3, 0], "Length 18")],
)
def test_a_route_is_drawn_through_its_cities(raw, rows, title):
    ax = plot_tours(ROUND, new_axes(), raw=raw)
    dots, route = ax.lines
    assert_array_equal(dots.get_xydata(), CORNERS)
    assert_array_equal(route.get_xydata(), CORNERS[rows])
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == (title, "x", "y")


def test_an_open_path_does_not_return_and_its_ends_are_marked():
    _, route, ends = plot_tours(replace(ROUND, closed=False), new_axes()).lines
    assert_array_equal(route.get_xydata(), CORNERS)
    assert_array_equal(ends.get_xydata(), CORNERS[[0, 3]])


def test_salesmen_differ_in_colour_and_share_a_marked_depot():
    ax = plot_tours(replace(ROUND, routes=[np.array([1, 0]), np.array([1, 2, 3])]), new_axes())
    _, first, second, depot = ax.lines
    assert first.get_color() != second.get_color()
    assert_array_equal(depot.get_xydata(), [[3, 0]])
    assert ax.get_title() == "Longest route 12"


def test_no_leg_is_drawn_round_the_world():
    cities = Cities.from_coordinates([[0, 170], [0, -170], [10, -170], [10, 170]], "SPHERE")
    ax = plot_tours(replace(ROUND, cities=cities), new_axes())
    gap = np.nan
    assert ax.lines[1].get_xdata() == pytest.approx(
        [170, gap, -170, -170, gap, 170, 170], nan_ok=True
    )
    assert ax.get_xlabel() == "longitude (degrees)"


def test_the_figure_names_the_problem_its_axes_and_both_lengths():
    cities = replace(ROUND.cities, name="yard", axis_names=("east", "north"))
    (ax,) = tours_figure(replace(ROUND, cities=cities)).axes
    assert ax.get_title() == "yard, 4 cities. Length 14 (net alone 18)"
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("east", "north")


def test_the_film_shows_each_stage_and_then_the_result(tmp_path):
    tours = solve(CORNERS, polish=False, keep_frames=True)
    tours = replace(tours, frames=[tours.frames[0], tours.frames[-1]])
    write_tour_film(tmp_path / "net.gif", tours)
    ink = []
    with Image.open(tmp_path / "net.gif") as film:
        for frame in range(film.n_frames):
            film.seek(frame)
            pixels = np.asarray(film.convert("RGB"), int)
            ink.append((pixels[..., 2] - pixels[..., 0] > 40).sum())
    assert len(ink) == 3
    assert 0 < ink[0] < ink[1]  # the blue ring grows


def test_a_film_needs_frames(tmp_path):
    with pytest.raises(en.InputError, match="keep_frames=True"):
        write_tour_film(tmp_path / "net.gif", ROUND)


def test_the_figure_names_a_few_cities_and_has_a_key_to_several_routes():
    cities = Cities.from_coordinates(CORNERS, ids=["A", "B", "$C^$", "D"])
    routes = [np.array([1, 0]), np.array([1, 2, 3])]
    (ax,) = tours_figure(replace(ROUND, cities=cities, routes=routes)).axes
    assert [text.get_text() for text in ax.texts] == ["A", "B", "$C^$", "D"]
    key = ax.get_legend()
    assert [text.get_text() for text in key.get_texts()] == ["Route 1, 6", "Route 2, 12"]
    assert key.get_lines()[1].get_color() == ax.lines[2].get_color()
    (plain,) = tours_figure(ROUND).axes
    assert not plain.texts
    assert plain.get_legend() is None
