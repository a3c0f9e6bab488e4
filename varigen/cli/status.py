"""The exit statuses, and messages on standard error."""

import sys

DONE, REJECTED, FAILED, INTERRUPTED = 0, 1, 2, 130


def say(message: str) -> None:
    """A line on standard error. If that is closed, the data still flows."""
    try:
        if sys.stderr:
            print(message, file=sys.stderr, flush=True)
    except OSError:
        pass
