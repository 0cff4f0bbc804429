"""What is said under the picture."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A sentence under the picture. `tone` is plain, hint or alarm; `remedy` labels a button."""

    text: str
    tone: str = "plain"
    remedy: str = ""
    action: Callable[[], None] | None = None
