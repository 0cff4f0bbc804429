"""Where the mass of one source lands, with a profile through it.

That is one row of the plan. Exactly, it is a spike. Under entropy it is the target's mass times
exp((g − cost) / ε), a Gaussian for the squared distance. Under L2 it is max(f + g − cost, 0) / α, a
clipped parabola.
"""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel, bounds_of, panel_for
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.histograms import Histograms
from explorer.views.couplings.images import Images, with_inputs
from explorer.views.couplings.measures import SIDES
from explorer.views.couplings.view import Frame

HINT = "Point at the source to follow the mass that leaves it there."
# Where two histograms are drawn together.
ABOVE = Panel(0, 0.78, 1.3, 0.26)
_SHARES = Scale.of_amounts("share of its mass", 1.0)
_MOST_DRAWN = 3000
# Under the shares, black is drawn as this grey, and the least of them is this opaque.
_FADED_BLACK, _LEAST_OPACITY = "#70757c", 0.45


def panel_of_pixels(images: Images, inputs: Sequence[Panel]) -> Panel:
    return panel_for(images.shape, *((0.62, 0.26, 0.74) if inputs else (0, 0.36, 1)))


def of_pixel(images: Images, frame: Frame) -> Picture:
    shape, source = images.shape, images.masses[0]
    main = panel_of_pixels(images, frame.inputs)
    below = Panel(main.left, 0, main.width, 0.2 if frame.inputs else 0.28)
    picture = with_inputs(images, frame, main, below)
    picture.key = [Key("thin", colour, side) for side, colour in SIDES]
    shaded = _is_shaded(images)
    main.frame(picture, "over the target" * shaded)
    if shaded:
        picture.key = []
        picture.add("images", draw.image(_faded_target(images), main.bounds))
    if not source.any():
        return picture
    cells = images.unit((np.argwhere(np.ones(shape)) + 0.5) / max(shape))
    pointer = frame.pointer
    if pointer is not None:
        pointer = (
            frame.inputs[0] if frame.inputs and frame.inputs[0].holds(pointer) else main
        ).unit(pointer)
    chosen = _chosen(frame, cells, source.ravel(), pointer)
    if frame.readout:
        shares = frame.readout.sent_from(chosen).reshape(shape)
        shades = _SHARES(shares)
        if shaded:  # The picture shows through the least shares.
            opacity = np.interp(_SHARES.share(shares), (0, 0.5), (_LEAST_OPACITY, 1)) * (shares > 0)
            shades = (shades & 0xFFFFFF00) + (255 * opacity).astype(np.uint32)
        picture.add("images", draw.image(shades, main.bounds))
        row = int(np.argmax(shares) // shape[1])
        level = 1 - (row + 0.5) / shape[0]
        picture.add("dashes", draw.hairlines(main.place([0, level]), main.place([1, level])))
        _add_profile(picture, below, shares[row], shares, images.masses[1], "pixel")
    for mass, (_, colour) in zip(() if shaded else images.masses, SIDES, strict=False):
        picture.add("curves", draw.curve(main.place(_outline(mass > 0)), colour, 1.5))
    for panel in (*frame.inputs[:1], main):
        picture.add(
            "marks",
            draw.points(panel.place(cells[chosen]), 11, colours.CHOSEN, colours.PAPER, "circle"),
        )
    picture.key.append(Key("circle", colours.CHOSEN, "this pixel"))
    return picture


def of_bin(histograms: Histograms, frame: Frame) -> Picture:
    source, target = histograms.masses
    above, strip, below = ABOVE, Panel(0, 0.6, 1.3, 0.08), Panel(0, 0, 1.3, 0.5)
    picture = Picture(
        bounds_of(above, below), key=[Key("square", colour, side) for side, colour in SIDES]
    )
    above.frame(picture)
    for mass, (_, colour) in zip(histograms.masses, SIDES, strict=True):
        above.bars(picture, mass / (mass.max() or 1.0), packed(colour, 0.45))
    if not source.any():
        return picture
    places = np.c_[(np.arange(len(source)) + 0.5) / len(source), np.zeros(len(source))]
    chosen = _chosen(
        frame, places, source, None if frame.pointer is None else above.unit(frame.pointer) * [1, 0]
    )
    picture.add(
        "marks",
        draw.points(above.place(places[chosen]), 11, colours.CHOSEN, colours.PAPER, "circle"),
    )
    picture.key.append(Key("circle", colours.CHOSEN, "this bin"))
    if frame.readout:
        shares = frame.readout.sent_from(chosen)
        strip.frame(picture)
        picture.add("images", draw.image(_SHARES(shares)[None], strip.bounds))
        _add_profile(picture, below, shares, shares, target, "bin")
    return picture


def of_point(clouds: Clouds, frame: Frame) -> Picture:
    (sources, targets), (left, bottom, right, top) = clouds.points, clouds.bounds
    tall = 0.3 * max(top - bottom, 0.6 * (right - left))
    below = Panel(left, bottom - 1.35 * tall, right - left, tall)
    picture = Picture((left, below.bottom - 0.03 * tall, right, top))
    picture.key = [Key("triangle", colours.SOURCE, "source"), Key("square", colours.FLOW, "target")]
    picture.add(
        "under",
        draw.points(
            sources[:: clouds.stride], clouds.dot, packed(colours.SOURCE, 0.35), marker="triangle"
        ),
    )
    if not (frame.readout and len(sources) and len(targets)):
        picture.add(
            "under",
            draw.points(
                targets[:: clouds.stride], clouds.dot, colours.PAPER, colours.GROUND, "square"
            ),
        )
        return picture
    chosen = _chosen(frame, sources, clouds.masses[0], frame.pointer)
    shares = frame.readout.sent_from(chosen)
    shown = np.union1d(
        np.arange(0, len(targets), clouds.stride), np.argsort(-shares)[: _MOST_DRAWN // 10]
    )
    shown = shown[np.argsort(shares[shown], kind="stable")]
    rim = np.where(shares[shown] > 0, packed(colours.CLEAR), packed(colours.GROUND))
    picture.add(
        "marks", draw.points(targets[shown], clouds.dot, _SHARES(shares[shown]), rim, "square")
    )
    picture.add("marks", draw.points(sources[chosen], 12, colours.CHOSEN, colours.PAPER, "circle"))
    full = shown[shares[shown] > 0.01]
    starts = np.broadcast_to(sources[chosen], (len(full), 2))
    picture.add(
        "lines",
        draw.segments(starts, targets[full], packed(colours.CHOSEN, 0.6), 4 * shares[full] ** 0.6),
    )
    # The profile is along the direction in which the target is longest.
    offsets = targets - targets.mean(axis=0)
    axis = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    along = offsets @ (axis * np.sign(axis[np.argmax(np.abs(axis))]))
    along = 0.03 + 0.94 * (along - along.min()) / (np.ptp(along) or 1.0)
    reached = shown[shares[shown] > 0]
    feet, heads = (
        below.place(np.c_[along[reached], k * shares[reached] / (shares.max() or 1.0)])
        for k in (0, 0.85)
    )
    picture.add("lines", draw.segments(feet, heads, _SHARES(shares[reached]), 2.5))
    _caption(picture, below, shares, clouds.masses[1], "point")
    picture.key.append(Key("circle", colours.CHOSEN, "this point"))
    return picture


def _chosen(frame: Frame, places: Floats, mass: Floats, pointer: Floats | None) -> int:
    """The bin with mass that is nearest to the pointer, or else to the middle of the mass."""
    if frame.source is not None:
        return frame.source
    near = mass @ places / mass.sum() if pointer is None else pointer
    return int(np.argmin(np.where(mass > 0, np.hypot(*(places - near).T), np.inf)))


def _add_profile(
    picture: Picture, panel: Panel, line: Floats, shares: Floats, target: Floats, noun: str
) -> None:
    """On a linear scale of its own, so that its shape shows. The caption has its height."""
    panel.bars(picture, 0.85 * line / (line.max() or 1.0), packed(colours.FLOW, 0.85))
    _caption(picture, panel, shares, target, noun)


def _caption(picture: Picture, panel: Panel, shares: Floats, target: Floats, noun: str) -> None:
    reached, whole = np.count_nonzero(shares), np.count_nonzero(target)
    count = f"all {whole:,}" if reached == whole else f"{reached:,} of {whole:,}"
    panel.frame(
        picture, f"reaches {count} {noun}s, peak {number(100 * shares.max(), 2)}%", colours.INK
    )
    picture.bars.append(_SHARES)


def _is_shaded(images: Images) -> bool:
    """Whether the target is no mere shape, which its outline would show."""
    target = images.masses[1]
    return bool(images.greys or (target > 0).mean() > 0.7)


def _faded_target(images: Images) -> np.ndarray:
    greys = (colours.PAPER, _FADED_BLACK)
    light_is_mass = images.greys == colours.PHOTOGRAPH
    target = images.masses[1]
    return Scale("", greys[:: -1 if light_is_mass else 1], 0, target.max())(target)


def _outline(inside: np.ndarray) -> Floats:
    """The edges between the pixels that are inside and those that are not, in the unit square."""
    padded, pieces = np.pad(inside, 1), []
    for axis in (0, 1):
        starts = np.argwhere(np.diff(padded, axis=axis)) - np.eye(2)[1 - axis]
        pieces.append(
            np.stack([starts, starts + np.eye(2)[1 - axis], np.full(starts.shape, np.nan)], axis=1)
        )
    down, across = (np.concatenate(pieces).reshape(-1, 2) / inside.shape).T
    return np.c_[across, 1 - down]
