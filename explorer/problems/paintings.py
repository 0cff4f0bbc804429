"""Two landscapes for colour transfer, painted from seeded noise."""

from functools import cache

import numpy as np
from scipy import ndimage

from explorer._arrays import Floats
from explorer.problems.checks import frozen

_SHAPE = _ROWS, _COLUMNS = 192, 256
# Down the picture and across it, from 0 to 1.
_Y, _X = (np.indices(_SHAPE) + 0.5) / np.reshape(_SHAPE, (2, 1, 1))


@cache
def lake() -> np.ndarray:
    """Snowy mountains and a forest at noon, mirrored in a lake."""
    rng, shore = np.random.default_rng(7), 0.68
    scene = _ramp(_Y / shore, "#2f6fc4", "#79b4ea", "#dceefa")
    cloud = _noise(rng, 9, 26)
    _lay(scene, _ramp(0.6 - cloud / 5, "#ffffff", "#b9c8dc"), (cloud - 0.35) * 1.3 * (_Y < 0.5))
    for top, height, light, dark, snow in (
        (0.37, 0.085, "#93a5c2", "#5d7299", 0.36),
        (0.5, 0.05, "#6f9487", "#3c5f66", 0.0),
    ):
        ridge, rock = top + height * _noise(rng, 200, 15)[0], _noise(rng, 9, 6)
        shade = 0.5 + 2.2 * np.gradient(rock, axis=1) + 0.12 * rock
        face = _ramp(shade, light, dark)
        _lay(face, _ramp(shade, "#ffffff", "#aabbd8"), (snow + 0.03 * rock - _Y) * 50)
        _lay(scene, face, (_Y - ridge) * _ROWS)
    leaves, treeline = _noise(rng, 2.5, 1.6), 0.6 + 0.022 * _noise(rng, 200, 14)[0]
    tips = 0.028 * np.abs((_X[0] * 46 + 0.4 * _noise(rng, 200, 2)[0]) % 1 - 0.5) * 2
    _lay(scene, _ramp(0.5 + leaves / 4, "#4f8a3a", "#10301e"), (_Y - treeline - tips) * _ROWS)
    _mirror(scene, rng, shore, _colour("#1b4a66"))
    bank = 1.02 - 0.2 * np.exp(-(((_X - 0.02) / 0.3) ** 2)) + 0.008 * leaves
    _lay(
        scene,
        _ramp(0.5 + leaves / 5 + _noise(rng, 6, 12) / 5, "#b5c85a", "#2f5a22"),
        (_Y - bank) * _ROWS,
    )
    return _finished(scene, rng)


@cache
def sunset() -> np.ndarray:
    """The sun going down behind islands."""
    rng, horizon = np.random.default_rng(11), 0.62
    scene = _ramp(_Y / horizon, "#2b1a55", "#7a2f7c", "#d9506a", "#f99246", "#ffd36e")
    sun = np.hypot((_X - 0.62) * _COLUMNS / _ROWS, _Y - 0.5)
    _lay(scene, _colour("#ffe9a0"), 0.9 * np.exp(-sun / 0.16))
    _lay(scene, _colour("#fffdf0"), (0.06 - sun) * _ROWS / 2)
    cloud = _noise(rng, 4, 34)
    lit = 0.5 - 2.5 * np.gradient(cloud, axis=0) + (_Y - 0.3)
    _lay(
        scene,
        _ramp(lit, "#3d1d4f", "#b8476b", "#ffb066"),
        (cloud - 0.3) * 1.2 * np.clip((0.5 - _Y) * 8, 0, 1),
    )
    for middle, width, height, colour in (
        (0.95, 0.2, 0.1, "#6b2d5c"),
        (0.12, 0.27, 0.19, "#24102e"),
    ):
        outline = (
            horizon
            + 0.02
            - height * np.exp(-(((_X - middle) / width) ** 2)) * (1 + 0.17 * _noise(rng, 200, 8)[0])
        )
        _lay(scene, _colour(colour), (_Y - outline) * _ROWS)
    _mirror(scene, rng, horizon, _colour("#2a1238"))
    return _finished(scene, rng)


def _colour(code: str) -> Floats:
    return np.frombuffer(bytes.fromhex(code[1:]), np.uint8) / 255


def _ramp(share: Floats, *stops: str) -> Floats:
    channels, places = np.array(list(map(_colour, stops))).T, np.linspace(0, 1, len(stops))
    return np.stack([np.interp(share, places, channel) for channel in channels], axis=-1)


def _noise(rng: np.random.Generator, down: float, across: float) -> Floats:
    """Four octaves, of which the largest has features of about this many pixels."""
    octaves = (
        ndimage.gaussian_filter(
            rng.normal(size=_SHAPE), (down / 2.2**k, across / 2.2**k), mode="wrap"
        )
        for k in range(4)
    )
    total = np.sum(
        [0.5**k * (each - each.mean()) / each.std() for k, each in enumerate(octaves)], axis=0
    )
    return total / total.std()


def _lay(scene: Floats, paint: Floats, cover: Floats) -> None:
    scene += (paint - scene) * np.clip(cover, 0, 1)[..., None]


def _mirror(scene: Floats, rng: np.random.Generator, line: float, deep: Floats) -> None:
    """Water below the `line`, which reflects what is above it."""
    depth, ripples = np.maximum(_Y - line, 0) / (1 - line), _noise(rng, 1.0, 12)
    places = (
        (line - 1.4 * (_Y - line) + 0.012 * ripples * depth) * _ROWS,
        (_X + 0.012 * ripples * depth) * _COLUMNS,
    )
    channels = [
        ndimage.map_coordinates(each, places, order=1, mode="nearest")
        for each in scene.transpose(2, 0, 1)
    ]
    water = np.stack(channels, axis=-1)
    _lay(water, deep, 0.2 + 0.35 * depth + 0.06 * ripples)
    _lay(scene, water, (_Y - line) * _ROWS)


def _finished(scene: Floats, rng: np.random.Generator) -> np.ndarray:
    return frozen(
        np.clip(255 * scene + rng.normal(0, 1, scene.shape), 0, 255).round().astype(np.uint8)
    )
