"""Where each view has a chosen pair of bins, and its mark."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.panels import Panel
from explorer.views.canvas.picture import Key, Picture
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.images import Images
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.view import Frame


def in_matrix(measures: Measures, frame: Frame) -> Floats:
    down, across = (np.add(frame.pair, 0.5) / [mass.size for mass in measures.masses]).tolist()
    return np.array([[across, 1 - down]])


def in_clouds(clouds: Clouds, frame: Frame) -> Floats:
    return np.array([points[k] for points, k in zip(clouds.points, frame.pair, strict=True)])


def in_images(images: Images, frame: Frame) -> Floats:
    panels: Sequence[Panel] = frame.inputs or (images.main, images.main)
    cells = (np.transpose(np.unravel_index(frame.pair, images.shape)) + 0.5) / max(images.shape)
    return np.array([panel.place(at) for panel, at in zip(panels, images.unit(cells), strict=True)])


def mark(picture: Picture, places: Floats) -> None:
    picture.add("lines", draw.segments(places[0], places[-1], colours.CHOSEN, 3))
    picture.add("marks", draw.points(places, 11, colours.CHOSEN, colours.INK, "circle"))
    picture.key.append(Key("circle", colours.CHOSEN, "the chosen pair"))
