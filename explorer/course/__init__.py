"""What the notebooks use besides the explorer itself: checks of their exercises, sliders and charts.

The names in `__all__` are public.
"""

from explorer.course.checking import check
from explorer.course.showing import chart, picture, row, slider, start

__all__ = ["chart", "check", "picture", "row", "slider", "start"]
