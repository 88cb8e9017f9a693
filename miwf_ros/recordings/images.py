"""A map's image as greys from 0 to 255."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAP_CELLS
from miwf_ros.models.occupancy import check_map_size
from miwf_ros.recordings.text import check_readable, first_bytes

_MOST_BYTES = 16 * MAX_MAP_CELLS
_IMAGE = re.compile(rb"P[1-6]\s|\x89PNG|BM.{4}\0|GIF8|\xff\xd8\xff|II\*\0|MM\0\*", re.DOTALL)
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PGM = re.compile(rb"P([25])" + (_GAP + rb"(\d{1,9})") * 3 + rb"(?:#[^\r\n]*)?\s")
_FORMATS = ("PNG", "BMP", "PPM", "JPEG", "TIFF", "GIF")


def is_image(path: Path) -> bool:
    """Whether the file starts as an image does."""
    return _IMAGE.match(first_bytes(path)) is not None


def read_image(path: Path) -> tuple[Array, Array]:
    """Each pixel's grey, and its alpha, which is 255 where it is opaque. Both are (rows, columns), top row first."""
    try:
        check_readable(path, _MOST_BYTES)
        if first_bytes(path)[:2] not in (b"P2", b"P5"):
            return _read_with_pillow(path)
        grey = _read_pgm(path)
        return grey, np.full(grey.shape, 255, dtype=np.uint8)
    except InputError as error:
        raise InputError(f"image: {error}" if str(path) in str(error) else f"image: {path}: {error}") from None


def _read_pgm(path: Path) -> Array:
    """Humble's Pillow reads neither the text form, nor a white other than 255."""
    with path.open("rb") as file:
        header = _PGM.match(file.read(2**16))
        if header is None:
            raise InputError("has no PGM header: width, height and the value of white")
        form, columns, rows, white = map(int, header.groups())
        check_map_size(rows, columns)
        if not 0 < white < 2**16:
            raise InputError(f"has {white} as the value of white; it must be from 1 to 65535")
        file.seek(header.end())
        raster = file.read()
    pixels = _text_pixels(raster) if form == 2 else _binary_pixels(raster, rows * columns, white)
    if len(pixels) != rows * columns:
        fault = "is cut short" if len(pixels) < rows * columns else "has the wrong size"
        raise InputError(f"{fault}: its header says {columns} × {rows} pixels, and it holds {len(pixels):,}")
    if pixels.max(initial=0) > white:
        raise InputError(f"has a pixel of {pixels.max()}, though its header says that white is {white}")
    return _to_bytes(pixels, white).reshape(rows, columns)


def _text_pixels(raster: bytes) -> Array:
    raster = re.sub(rb"#[^\r\n]*", b"", raster).strip()
    if re.search(rb"[^\d\s]|\d{9}", raster):
        raise InputError("has something other than small whole numbers among its pixels")
    return np.fromstring(raster, dtype=np.int32, sep=" ") if raster else np.zeros(0, dtype=np.int32)


def _binary_pixels(raster: bytes, count: int, white: int) -> Array:
    kind = np.dtype(np.uint8 if white < 256 else ">u2")
    size = count * kind.itemsize
    if len(raster) == size + 1 and raster.startswith(b"\n") and not raster.endswith(b"\n"):
        raster = raster[1:]  # The header ended in CR LF.
    if raster[size:] in (b"\n", b"\r\n"):
        raster = raster[:size]
    return np.frombuffer(raster, kind, len(raster) // kind.itemsize)


def _read_with_pillow(path: Path) -> tuple[Array, Array]:
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our own limit is lower.
            image = Image.open(path, formats=_FORMATS)
        with image:
            check_map_size(image.height, image.width)
            return _grey_and_alpha(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"has more than the limit of {MAX_MAP_CELLS:,} cells") from None
    except UnidentifiedImageError:
        raise InputError("is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"is damaged or cut short: {error}") from None


def _grey_and_alpha(image: Any) -> tuple[Array, Array]:
    if image.mode == "F":
        raise InputError("holds real numbers; save it with 8 or 16 bits")
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip rather than scale.
        pixels = np.clip(np.asarray(image), 0, 65_535)
        return _to_bytes(pixels, 65_535), np.where(pixels == image.info.get("transparency", -1), 0, 255)
    coloured = image.convert("RGBA")
    return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A"))


def _to_bytes(pixels: Array, white: int) -> Array:
    return np.round(np.arange(white + 1) * (255.0 / white)).astype(np.uint8)[pixels]
