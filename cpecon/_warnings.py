"""The package's warning class."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class CpeconWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it. The summary repeats the reason."""


def warn(message: str) -> None:
    """Issue a CpeconWarning that points at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CpeconWarning, stacklevel=level)
