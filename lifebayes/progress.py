"""Whether to show progress."""

import sys


def wants_progress(progress: bool | None) -> bool:
    """By default, only where someone is watching."""
    if sys.stderr is None or getattr(sys.stderr, "closed", False):  # as under pythonw: a bar has nowhere to go
        return False
    if progress is not None:
        return progress
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
