"""The judges, by the names that the notebooks give. A saved notebook uses these names, so they stay."""

from explorer.course.exercises import entropic, general, linear, quadratic
from explorer.course.exercises.judging import Judge

EXERCISES = {
    name.replace("_", "-"): each
    for module in (linear, entropic, quadratic, general)
    for name, each in vars(module).items()
    if isinstance(each, Judge)
}
