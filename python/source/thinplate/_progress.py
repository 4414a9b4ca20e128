"""A line that shows how far a long fit has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Watcher = Callable[[str, float], object]
Progress = bool | Watcher | None

# A fit that is quicker than so many seconds shows nothing unasked.
_PATIENCE = 2.0


@contextmanager
def watching(progress: Progress) -> Iterator[Watcher | None]:
    """Gives the function to tell of each step, and clears its line afterwards."""
    if callable(progress):
        yield progress
        return
    is_seen = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    start, shown = time.monotonic(), ""

    def show(stage: str, fraction: float) -> None:
        nonlocal shown
        text = f"thinplate: {stage}, {fraction:.0%}".ljust(len(shown))
        if text != shown and (progress or time.monotonic() - start > _PATIENCE):
            shown = text
            print(end=f"\r{text}", file=sys.stderr, flush=True)

    try:
        yield show if progress or (progress is None and is_seen) else None
    finally:
        if shown:
            print(end=f"\r{' ' * len(shown)}\r", file=sys.stderr, flush=True)
