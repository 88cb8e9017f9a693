"""Maps, read as Nav2's map_server reads them."""

import math

import numpy as np
import pytest
import yaml
from PIL import Image
from support import data_file

from miwf_ros.errors import InputError
from miwf_ros.recordings.maps import load_map

GREYS = np.array([[0, 89, 90], [205, 206, 255]], dtype=np.uint8)  # On either side of each threshold.
TRINARY = [[-1, 0, 0], [100, 100, -1]]  # The bottom row first.
KEYS = {"resolution": 0.5, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
P5 = b"P5\n3 2\n255\n" + GREYS.tobytes()


def load(folder, picture, name="map.png", warn=pytest.fail, **keys):
    if isinstance(picture, bytes):
        (folder / name).write_bytes(picture)
    else:
        picture.save(folder / name)
    (folder / "map.yaml").write_text(yaml.safe_dump(KEYS | {"image": name} | keys))
    return load_map(folder / "map.yaml", warn)


def as_text(pixels):
    return " ".join(map(str, pixels.ravel())).encode()


@pytest.mark.parametrize(
    ("name", "picture"),
    [
        ("map.pgm", P5),
        ("map.pgm", P5 + b"\n"),
        ("map.pgm", b"P5\r\n3 2\r\n255\r\n" + GREYS.tobytes()),
        ("map.pgm", b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n3 # wide\n2\n255\n" + GREYS.tobytes()),
        ("map.pgm", b"P5 3 2 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes()),
        ("map.pgm", b"P2\r\n# by hand\r\n3 2\r\n255\r\n0 89 90 # top\r\n205 206 255\r\n"),
        ("map.pgm", b"P2 3 2 1020\n" + as_text(GREYS.astype(int) * 4)),
        ("map.png", Image.fromarray(GREYS)),
        ("map.png", Image.fromarray(GREYS.astype(np.uint16) * 257)),
        ("map.png", Image.fromarray(GREYS).convert("RGBA")),
        ("map.png", Image.fromarray(GREYS).convert("P")),
        ("map.bmp", Image.fromarray(GREYS).convert("RGB")),
        ("misnamed.png", P5),
    ],
    ids=range(13),
)
def test_every_form_of_image_gives_the_same_cells(tmp_path, name, picture):
    assert load(tmp_path, picture, name).cells.tolist() == TRINARY


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({"free_thresh": 0.25}, [[0, 0, 0], [100, 100, -1]]),
        ({"occupied_thresh": 1.0, "free_thresh": 0.0}, [[-1, -1, 0], [100, -1, -1]]),
        ({"negate": 1}, [[100, 100, 100], [0, -1, -1]]),
        ({"negate": True}, [[100, 100, 100], [0, -1, -1]]),
        ({"mode": "Scale", "free_thresh": 0.1, "occupied_thresh": 0.9}, [[12, 12, 0], [100, 69, 68]]),
        ({"mode": "raw", "negate": 1}, [[-1, -1, -1], [0, 89, 90]]),
    ],
)
def test_modes_and_thresholds(tmp_path, keys, cells):
    assert load(tmp_path, P5, **keys).cells.tolist() == cells


@pytest.mark.parametrize(
    ("mode", "cells"), [("trinary", [0, -1, -1, 100]), ("scale", [0, -1, -1, -1]), ("raw", [-1, -1, 0, 0])]
)
def test_what_is_transparent_is_not_free(tmp_path, mode, cells):
    picture = Image.fromarray(np.array([[[255, 255], [255, 254], [0, 0], [0, 240]]], dtype=np.uint8))
    assert load(tmp_path, picture, mode=mode).cells.tolist() == [cells]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_unmapped_grey_stays_unknown_under_humbles_threshold(tmp_path, mode):
    warnings, picture = [], b"P2 4 1 255 0 254 205 205"
    assert load(tmp_path, picture, warn=warnings.append, free_thresh=0.25, mode=mode).cells.tolist() == [
        [100, 0, -1, -1]
    ]
    (warning,) = warnings
    assert "map.yaml: free_thresh: 0.25" in warning
    assert "set `free_thresh: 0.196`" in warning


def test_a_drawings_grey_floor_is_free(tmp_path):
    assert load(tmp_path, b"P2 3 1 255 0 205 205", free_thresh=0.25).cells.tolist() == [[100, 0, 0]]


@pytest.mark.parametrize("nan", ["-nan", "nan", math.nan, "-nan(ind)"])
def test_a_yaw_that_is_nan_is_read_as_0_but_a_place_is_refused(tmp_path, nan):
    warnings = []
    assert load(tmp_path, P5, warn=warnings.append, origin=[1, 2, nan]).origin == (1.0, 2.0, 0.0)
    assert ["yaw" in text for text in warnings] == [True]
    with pytest.raises(InputError, match="origin: y: needs a number"):
        load(tmp_path, P5, origin=[1, nan, 0])


def test_a_colour_counts_by_its_brightness(tmp_path):
    red_green_yellow = np.array([[[255, 0, 0], [0, 255, 0], [255, 255, 0]]], dtype=np.uint8)
    assert load(tmp_path, Image.fromarray(red_green_yellow)).cells.tolist() == [[100, -1, 0]]


def test_the_origin_turns_the_map_and_the_images_path_may_be_absolute(tmp_path):
    (tmp_path / "pictures").mkdir()
    for name in ("pictures/map.pgm", str(tmp_path / "pictures" / "other.pgm")):
        walls = load(tmp_path, P5, name, origin=[10, 20, math.pi / 2])
        assert walls.is_free(np.array([[9.75, 21.25], [9.25, 21.25], [11.25, 20.25]])).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("picture", "keys", "cause"),
    [
        (P5, {"image": "gone.pgm"}, r"image: .*gone\.pgm: cannot be read: No such file"),
        (P5, {"image": "map.yaml"}, "is not a PGM, PNG"),
        (P5[:-2], {}, "is cut short: its header says 3 × 2 pixels, and it holds 4"),
        (P5.replace(b"3 2", b"2 2"), {}, "has the wrong size"),
        (b"P5\n3 two\n", {}, "has no PGM header"),
        (b"P5\n0 0\n255\n", {}, "has no cells"),
        (b"P2 3 2 100\n" + as_text(GREYS), {}, "says that white is 100"),
        (b"P2 3 2 255\n0 1 2 3 4 x", {}, "other than small whole numbers"),
        (b"P5\n90000 90000\n255\n", {}, "more than the limit of 25,000,000"),
        (b"P6\n6000 6000\n255\n", {}, "more than the limit of 25,000,000"),
        (b"P6\n90000 90000\n255\n", {}, "more than the limit of 25,000,000"),
        (P5, {"mode": "binary"}, "mode: must be one of trinary, scale, raw"),
        (P5, {"negate": "perhaps"}, "negate: must be 0, 1"),
        (P5, {"occupied_thresh": 65}, "free_thresh ≤ occupied_thresh ≤ 1"),
        (P5, {"resolution": None}, "resolution: is missing"),
        (P5, {"resolution": 0}, "resolution: must be above 0"),
        (P5, {"origin": [1, 2]}, r"origin: must be \[x, y, yaw\]"),
    ],
    ids=range(17),
)
def test_a_bad_map_is_refused_with_the_cause(tmp_path, picture, keys, cause):
    with pytest.raises(InputError, match=rf"map\.yaml: .*{cause}"):
        load(tmp_path, picture, **keys)


@pytest.mark.parametrize("name", ["map.png", "map.bmp"])
def test_an_image_that_is_cut_short_or_given_in_place_of_the_yaml(tmp_path, name):
    load(tmp_path, Image.fromarray(np.random.default_rng(0).integers(0, 255, (99, 99), dtype=np.uint8)), name)
    with pytest.raises(InputError, match=r"is an image; give the map's YAML file, such as map\.yaml"):
        load_map(tmp_path / name)
    with pytest.raises(InputError, match="is damaged or cut short"):
        load(tmp_path, (tmp_path / name).read_bytes()[:5000], name)


@pytest.mark.parametrize("name", ["depot", "thor1", "willow-2010-02-18-0.10"])
def test_real_maps(name):
    path = data_file(f"maps/{name}.yaml")
    keys = yaml.safe_load(path.read_text())
    with Image.open(path.parent / keys["image"]) as image:
        darkness = 1.0 - np.asarray(image.convert("L"))[::-1] / 255.0
    expected = np.select([darkness > keys["occupied_thresh"], darkness < keys["free_thresh"]], [100, 0], -1)
    expected[darkness == 1.0 - 205 / 255.0] = 0 if name == "thor1" else -1  # Only that one is not map_saver's.
    np.testing.assert_array_equal(load_map(path).cells, expected)
