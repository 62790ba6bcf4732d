"""A mask means the same in every kind of file, and a picture of a map gives its values."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter

import elastinet as en
from elastinet.files import read_maps
from elastinet.files.maps.arrays import read_mask

ROWS, COLUMNS = np.indices((48, 64))
INSIDE = np.hypot(ROWS - 20, COLUMNS - 36) < 17
WHITE = np.uint8(255 * INSIDE)
BLACK = np.zeros_like(WHITE)
LABELS = np.uint8(INSIDE * (1 + (COLUMNS > 30) + (ROWS > 25)))
COLOURS = np.uint8([(0, 0, 0), (0, 0, 128), (255, 0, 0), (255, 255, 255)])
ANGLES = np.random.default_rng(0).uniform(0, np.pi, INSIDE.shape)


def picture(array, **options):
    return lambda path: Image.fromarray(array).save(path, **options)


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def with_palette(indices, colours, **options):
    def write(path):
        image = Image.fromarray(np.uint8(indices))
        image.putpalette(np.uint8(colours).tobytes())
        image.save(path, **options)

    return write


def with_preview(array, *, first, flagged):
    def write(path):
        pages = [(array, 0), (np.zeros((6, 8, 3), "u1"), int(flagged))]
        with tifffile.TiffWriter(path) as file:
            for page, kind in pages[::-1] if first else pages:
                file.write(page, subfiletype=kind, metadata=None)

    return write


def with_one_pixel(value):
    alpha = np.full_like(WHITE, 255)
    alpha[0, 0] = value
    return np.dstack([WHITE, WHITE, WHITE, alpha])


MASKS = {
    "labels.npy": lambda path: np.save(path, LABELS),
    "nan.npy": lambda path: np.save(path, np.where(INSIDE, -0.2, np.nan)),
    "colours.npy": lambda path: np.save(path, COLOURS[LABELS]),
    "bits.png": picture(INSIDE),
    "ones.png": picture(np.uint8(INSIDE)),
    "labels.png": picture(LABELS),
    "spread labels.png": picture(LABELS * 80),
    "sixteen bits.png": picture(LABELS.astype("u2") * 1000),
    "coloured labels.png": picture(COLOURS[LABELS]),
    "palette.png": with_palette(LABELS, COLOURS),
    "white first.png": with_palette(~INSIDE, [(255, 255, 255), (0, 0, 0)]),
    "no black.png": with_palette(LABELS, [(250, 250, 250), *COLOURS[1:3], (0, 200, 0)]),
    "clear entry.png": with_palette(INSIDE, [(255, 255, 255), (0, 0, 0)], transparency=0),
    "greys.png": picture(np.uint8(30 + 190 * INSIDE)),
    "cut out.png": picture(np.uint8(INSIDE * (1 + 80 * ANGLES))),
    "nearly opaque.png": picture(with_one_pixel(254)),
    "pinhole.png": picture(with_one_pixel(0)),
    "black on clear.png": picture(np.dstack([BLACK, BLACK, BLACK, WHITE])),
    "faint on clear.png": picture(np.dstack([BLACK + 255, WHITE // 3])),
    "noisy.jpg": picture(WHITE, quality=90),
    "really a png.tif": picture(WHITE, format="png"),
    "mask.gif": picture(WHITE),
    "mask.bmp": picture(INSIDE),
    "bits.tif": tiff(INSIDE),
    "fax.tif": picture(INSIDE, compression="group4"),
    "packbits.tif": picture(LABELS, compression="packbits"),
    "lzw.tif": picture(COLOURS[LABELS], compression="tiff_lzw"),
    "zstd.tif": tiff(LABELS.astype("f4") / 10, compression="zstd"),
    "jpeg.tif": tiff(np.dstack([WHITE] * 3), compression="jpeg"),
    "palette.tif": with_palette(LABELS, COLOURS),
    "cmyk.tif": lambda path: Image.fromarray(WHITE).convert("CMYK").save(path),
    "alpha.tif": picture(np.dstack([BLACK, WHITE])),
    "rgba.tif": picture(with_one_pixel(254)),
    "planar.tif": tiff(COLOURS[LABELS].transpose(2, 0, 1), photometric="rgb", planarconfig=2),
    "preview.tif": with_preview(LABELS, first=True, flagged=True),
    "unflagged preview.tif": with_preview(LABELS, first=False, flagged=False),
}


@pytest.mark.parametrize("name", MASKS)
def test_every_file_gives_the_same_mask(tmp_path, name):
    MASKS[name](tmp_path / name)
    notes = []
    assert_array_equal(read_mask(tmp_path / name, notes), INSIDE)
    assert f"{INSIDE.sum()} of 3,072 pixels inside" in notes[-1]


def test_a_soft_edge_is_cut_at_half_its_height(tmp_path):
    soft = np.uint8(np.round(gaussian_filter(255.0 * INSIDE, 1)))
    picture(soft)(tmp_path / "soft.png")
    assert_array_equal(read_mask(tmp_path / "soft.png", []), soft > 127)


def test_the_note_says_which_way_a_picture_was_taken(tmp_path):
    tiff(WHITE, photometric="miniswhite")(tmp_path / "a.tif")
    picture(255 - WHITE)(tmp_path / "b.png")
    notes = []
    assert_array_equal(read_mask(tmp_path / "a.tif", notes), INSIDE)
    assert "nonzero is inside, which this file shows as black" in notes[-1]
    assert_array_equal(read_mask(tmp_path / "b.png", notes), ~INSIDE)
    assert "black is outside" in notes[-2]
    assert "not inverted" in notes[-1]
    assert_array_equal(read_mask(tmp_path / "b.png", notes, invert=True), INSIDE)


def test_an_empty_mask_is_refused(tmp_path):
    picture(BLACK)(tmp_path / "a.png")
    with pytest.raises(en.InputError, match="marks no pixel"):
        read_mask(tmp_path / "a.png", [])


DEGREES = np.uint8(np.degrees(ANGLES))
MAPS = {
    "lzw.tif": tiff(DEGREES * 1.0, compression="lzw", predictor=True),
    "tiled.tif": tiff(DEGREES.astype(">f4"), compression="zlib", tile=(16, 16), bigtiff=True),
    "preview.tif": with_preview(DEGREES, first=False, flagged=True),
    "shown in colour.tif": tiff(DEGREES, colormap=np.uint16(np.indices((3, 256)).prod(0) * 99)),
    "grey as rgb.png": picture(np.dstack([DEGREES] * 3)),
}


@pytest.mark.parametrize("name", MAPS)
def test_every_picture_gives_the_same_map(tmp_path, name):
    MAPS[name](tmp_path / name)
    assert_allclose(read_maps(tmp_path / name)[0].orientation, np.radians(DEGREES * 1.0), atol=1e-9)


def test_a_map_in_colours_is_refused(tmp_path):
    picture(COLOURS[LABELS])(tmp_path / "a.png")
    with pytest.raises(en.InputError, match="colour picture"):
        read_maps(tmp_path / "a.png")


def test_a_stack_that_has_lost_pages_is_damaged(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for shift in range(8):
            file.write(np.cos(2 * ANGLES + shift), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        cut = file.pages[5].offset
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:cut])
    with pytest.raises(en.InputError, match="damaged"):
        read_maps(tmp_path / "a.tif", conditions="orientations")
