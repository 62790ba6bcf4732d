from io import BytesIO
from xml.etree import ElementTree

import pytest
from numpy.testing import assert_allclose
from PIL import Image

import elastinet as en
from elastinet.reports.figures import label, panels, save_figure


def small_figure():
    figure, (ax,) = panels(1, 1, (2, 1), (0.5, 0.5, 0.5, 0.5))
    label(ax, "costs $5 or $6").plot([0, 1])
    return figure


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_suffix_chooses_the_format(tmp_path, name, start):
    png = save_figure(small_figure(), tmp_path / name)
    first = (tmp_path / name).read_bytes()
    save_figure(small_figure(), tmp_path / name)
    assert first.startswith(start)
    assert (tmp_path / name).read_bytes() == first
    assert Image.open(BytesIO(png)).size == (300, 200)


def test_text_in_a_vector_figure_can_be_edited(tmp_path):
    save_figure(small_figure(), tmp_path / "a.svg")
    save_figure(small_figure(), tmp_path / "a.pdf")
    assert "costs $5 or $6" in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(en.InputError, match=r"\.png, \.pdf or \.svg"):
        save_figure(small_figure(), tmp_path / "a.doc")
    assert not list(tmp_path.iterdir())


def test_panels_fill_rows_from_the_top():
    figure, axes = panels(3, 2, (2, 1), (1, 1, 0, 0))
    corners = [ax.get_position().p0 * figure.get_size_inches() for ax in axes]
    assert_allclose(corners, [[1, 3], [4, 3], [1, 1]])
