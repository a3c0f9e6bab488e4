"""Ctrl-C and its kin: clean up, then die by the signal itself."""

from __future__ import annotations

import os
import signal
import time

_GRACE = 1.0  # seconds in which a repeated signal leaves the cleaning up alone


class Signals:
    def __init__(self) -> None:
        self.received, self._deaf_until = 0, 0.0

    def catch(self) -> None:
        """A signal that was inherited as ignored, as under nohup, stays ignored."""
        for name in "SIGINT", "SIGTERM", "SIGHUP":
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._unwind)

    def _unwind(self, number: int, _: object) -> None:
        self.received = self.received or number
        if time.monotonic() >= self._deaf_until:
            self._deaf_until = time.monotonic() + _GRACE
            raise KeyboardInterrupt  # on its way out, a half-written file is removed

    def die_if_received(self) -> None:
        """A shell stops its loop if Ctrl-C killed the child, not if it exited with 130."""
        self._deaf_until = float("inf")
        if not self.received:
            return
        if os.name == "posix":
            signal.signal(self.received, signal.SIG_DFL)
            signal.raise_signal(self.received)
        os._exit(128 + self.received)
