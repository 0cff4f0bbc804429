"""From a picture to HoloViews, SVG, a bitmap or a file."""
