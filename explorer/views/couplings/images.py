"""The views of a coupling between two images."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.given import is_given
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.arrows import add_arrows, block_sums
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel, bounds_of, panel_for, pixel_at, tinted
from explorer.views.canvas.picture import Key, Picture
from explorer.views.couplings.measures import SIDES, Measures
from explorer.views.couplings.plan import add_kernel
from explorer.views.couplings.readout import NO_POTENTIALS
from explorer.views.couplings.view import Frame

_ARROWS_ACROSS = 16
_KEYS = [Key("square", colour, caption) for caption, colour in SIDES]


class Images(Measures):
    """Photographs are drawn in grey, in which mass is `dark` or else light."""

    def __init__(self, masses: Sequence[Floats], dark: bool = False) -> None:
        super().__init__(masses)
        self.greys = (
            colours.PHOTOGRAPH[:: -1 if dark else 1] if any(map(is_photograph, masses)) else None
        )
        self.shape = masses[0].shape
        self.main = panel_for(self.shape, 0.52, 0, 1)

    def unit(self, points: Floats) -> Floats:
        """From a grid's coordinates, down then across, to a panel's."""
        (rows, columns), side = self.shape, max(self.shape)
        return np.c_[points[:, 1] * side / columns, 1 - points[:, 0] * side / rows]


def is_photograph(mass: Floats) -> bool:
    """Mass nearly everywhere, in many shades."""
    shades = (
        np.bincount((15.99 * mass / (mass.max() or 1.0)).astype(int).ravel(), minlength=16)
        / mass.size
    )
    return bool(mass.size >= 24**2 and shades[1:].sum() > 0.45 and (shades > 0.01).sum() >= 7)


def small_inputs(images: Images, alone: bool) -> Sequence[Panel]:
    """One above the other, to the left of the main panel."""
    return () if alone else [panel_for(images.shape, 0, bottom, 0.47) for bottom in (0.53, 0)]


def inputs_above(images: Images) -> Sequence[Panel]:
    return [panel_for(images.shape, left, 1.1, 0.48) for left in (0.52, 1.04)]


def large_inputs(images: Images, alone: bool) -> Sequence[Panel]:
    left, bottom = (0, -1.12) if alone else (1.04, 0)
    return panel_for(images.shape, 0, 0, 1), panel_for(images.shape, left, bottom, 1)


def source_and_target(images: Images, frame: Frame) -> Picture:
    picture = with_inputs(images, frame)
    _trace(picture, images, frame)
    return picture


def displacement(images: Images, frame: Frame) -> Picture:
    panel, shape = images.main, images.shape
    picture = with_inputs(images, frame, panel)
    panel.frame(picture, "where the mass goes")
    picture.key = _KEYS + [key for key in picture.key if key not in _KEYS]
    for mass, (_, colour) in zip(images.masses, SIDES, strict=True):
        picture.add("images", draw.image(tinted(mass, colour, opacity=0.35), panel.bounds))
    if frame.readout is None:
        return picture
    _grey_unmoved(picture, images, frame, (panel, panel))
    state = frame.readout.state
    sent, block = state.marginals[0].reshape(*shape, 1), -(-max(shape) // _ARROWS_ACROSS)
    mass, cells = block_sums(sent, block).ravel(), state.problem._ground.x
    shown = mass > 0.15 * mass.max()

    def means(places: Floats) -> Floats:
        sums = block_sums(sent * places.reshape(*shape, 2), block).reshape(-1, 2)
        return panel.place(images.unit(sums[shown] / mass[shown, None]))

    starts, ends = means(cells), means(cells + state.displacement)
    add_arrows(picture, starts, ends, packed(colours.INK, 0.75), width=1.1, head=7)
    picture.add("nodes", draw.points(starts, 4, "#00694c"))
    picture.key.append(Key("thin", colours.INK, "mean displacement"))
    _trace(picture, images, frame, panel)
    return picture


def interpolation(images: Images, frame: Frame) -> Picture:
    picture = with_inputs(images, frame, images.main)
    images.main.frame(picture, f"t = {frame.time:.2f}")
    if readout := frame.readout:
        problem = readout.state.problem
        scale = Scale("mass", colours.DENSITY, 0, 1.25 * max(problem.a.max(), problem.b.max()))
        if images.greys:  # It must begin and end as the two photographs do.
            top = (1 - frame.time) * problem.a.max() + frame.time * problem.b.max()
            scale = Scale("mass", images.greys, 0, top)
        # A coarse state has its mass at the centres of large cells, and is drawn as coarsely.
        coarse = tuple(-(-side // 2**readout.state.level) for side in images.shape)
        mass = readout.geodesic.image(frame.time, coarse)
        mass *= np.prod(np.divide(coarse, images.shape))
        picture.add("images", draw.image(scale(mass), images.main.bounds))
        picture.bars.append(scale)
    _trace(picture, images, frame)
    return picture


def potentials(images: Images, frame: Frame) -> Picture:
    if frame.readout is None:
        return with_inputs(images, frame)
    if is_given(frame.readout.state):
        picture = with_inputs(images, frame)
        picture.key.append(NO_POTENTIALS)
        return picture
    f, g, scale = images.potentials(frame.readout)
    picture = Picture(bounds_of(*frame.inputs), bars=[scale])
    captions = "f, over the source", "g, over the target"
    for panel, values, mass, caption in zip(
        frame.inputs, (f, g), images.masses, captions, strict=True
    ):
        panel.frame(picture, caption)
        shades = scale(values).reshape(images.shape)
        faded = shades & 0xFFFFFF28
        picture.add("images", draw.image(np.where(mass > 0, shades, faded), panel.bounds))
    return picture


def marginal_error(images: Images, frame: Frame) -> Picture:
    if frame.readout is None:
        return with_inputs(images, frame)
    errors, scale = frame.readout.errors, frame.readout.error_scale
    picture = Picture(bounds_of(*frame.inputs), bars=[scale])
    for panel, error, mass, (side, _) in zip(
        frame.inputs, errors, images.masses, SIDES, strict=True
    ):
        panel.frame(picture, f"at the {side}")
        picture.add("images", draw.image(scale(error).reshape(images.shape), panel.bounds))
        empty = tinted(1.0 * (mass == 0), colours.GROUND, most=1, opacity=0.3)
        picture.add("images", draw.image(empty, panel.bounds))
    return picture


def kernel(images: Images, frame: Frame) -> Picture:
    if frame.readout is None:
        return with_inputs(images, frame)
    source, (left, right) = frame.readout.plan.source, frame.inputs
    entries = np.bincount(frame.readout.pairs[0], minlength=source.size)
    counts = source.spread(entries[source.bins[source.starts]])
    scale = Scale("entries", colours.POTENTIAL, 0, 2.0 ** np.ceil(np.log2(counts.max() + 1)))
    picture = Picture(bounds_of(left, right), bars=[scale])
    left.frame(picture, "entries kept for each source pixel")
    picture.add(
        "images", draw.image((scale(counts) * (counts > 0)).reshape(images.shape), left.bounds)
    )
    add_kernel(picture, right, frame.readout)
    return picture


def about_pixel(images: Images, frame: Frame, point: Floats, *main: Panel) -> str:
    readout, lines = frame.readout, []
    for side, panel in enumerate(frame.inputs):
        if panel.holds(point):
            row, column = pixel_at(panel, images.shape, point)
            lines.append(f"{SIDES[side][0].capitalize()} pixel ({row}, {column})")
            if readout:
                lines.append(images.about_bin(readout, side, row * images.shape[1] + column))
    if readout and (source := _source_at(images, point, *frame.inputs[:1], *main)) is not None:
        shares = np.sort(readout.sent_from(source))[::-1]
        if shares.any():
            count = int(np.searchsorted(np.cumsum(shares), 0.99)) + 1
            lines.append(f"99% of it goes to {count:,} pixel{'s' * (count > 1)}")
    return "\n".join(lines)


def about_displacement(images: Images, frame: Frame, point: Floats) -> str:
    return about_pixel(images, frame, point, images.main)


def about_kernel(images: Images, frame: Frame, point: Floats) -> str:
    """The second panel is the matrix, and has no pixels of the target."""
    return about_pixel(images, frame, point) if frame.inputs[0].holds(point) else ""


def with_inputs(images: Images, frame: Frame, *main: Panel) -> Picture:
    picture = Picture(bounds_of(*frame.inputs, *main))
    for panel, mass, (caption, colour) in zip(frame.inputs, images.masses, SIDES, strict=False):
        panel.frame(picture, caption, colour)
        shades = (
            Scale("", images.greys, 0, mass.max())(mass) if images.greys else tinted(mass, colour)
        )
        picture.add("images", draw.image(shades, panel.bounds))
    if frame.inputs and not images.greys:
        picture.key += _KEYS
    _grey_unmoved(picture, images, frame, frame.inputs)
    return picture


def _grey_unmoved(picture: Picture, images: Images, frame: Frame, panels: Sequence[Panel]) -> None:
    """`panels` are those of the source and of the target."""
    for side, panel in enumerate(panels):
        if not (found := images.unmoved(frame.readout, side)):
            continue
        (shares, key), mass = found, images.masses[side]
        grey = tinted(shares.reshape(images.shape) * np.sqrt(mass / mass.max()), colours.UNMOVED, 1)
        picture.add("images", draw.image(grey, panel.bounds))
        picture.key += [key] * (key not in picture.key)


def _source_at(images: Images, point: Floats | None, *panels: Panel) -> int | None:
    """The pixel with mass at this point, in any of the panels that show the source."""
    for panel in panels:
        if point is not None and panel.holds(point):
            pixel = pixel_at(panel, images.shape, point)
            return pixel[0] * images.shape[1] + pixel[1] if images.masses[0][pixel] > 0 else None
    return None


def _trace(picture: Picture, images: Images, frame: Frame, *main: Panel) -> None:
    """Where the mass under the pointer goes: from one input to the other, and within a `main` panel."""
    source = _source_at(images, frame.pointer, *frame.inputs[:1], *main)
    if frame.readout is None or source is None:
        return
    shares, cells = frame.readout.sent_from(source), frame.readout.state.problem._ground.x
    if not shares.any():
        return
    ends = images.unit(np.stack([cells[source], shares @ cells]))
    spot = tinted(np.sqrt(shares), colours.CHOSEN).reshape(images.shape)
    for start, end in [frame.inputs] * bool(frame.inputs) + [(panel, panel) for panel in main]:
        picture.add("images", draw.image(spot, end.bounds))
        line = start.place(ends[0]), end.place(ends[1])
        picture.add("halos", draw.segments(*line, colours.CHOSEN, 2.5))
        picture.add("marks", draw.points(line, [8, 24], colours.CLEAR, colours.INK, "circle"))
