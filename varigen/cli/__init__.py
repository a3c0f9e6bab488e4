"""The command line. This module sets the process up, and turns every ending into an exit status."""

import gc
import os
import signal
import sys
import time
import warnings
from functools import partial

from varigen.cli.terminal import DONE, FAILED, INTERRUPTED, say
from varigen.errors import VarigenError, VarigenWarning, at_shell

_GRACE = 1.0  # seconds in which a repeated signal leaves the cleaning up alone


class _Signals:
    """Ctrl-C and its kin: clean up, then die by the signal itself."""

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


def _say_once(said: set[str], message: object, *_: object) -> None:
    """The warnings module forgets what it has shown whenever an import touches its filters."""
    if str(message) not in said:
        said.add(str(message))
        say(f"varigen: {message}")


def run(arguments: list[str]) -> int:
    """Carries out one command line, and gives its exit status."""
    import click

    from varigen.cli.root import root, usage_problem

    try:
        with at_shell(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", VarigenWarning)
            warnings.showwarning = partial(_say_once, set())
            try:
                with root.make_context("varigen", list(arguments)) as context:
                    context.meta["arguments"] = arguments
                    status = root.invoke(context)
            except click.exceptions.Exit as early:
                status = early.exit_code
            if sys.stdout:
                sys.stdout.flush()
        return status or DONE
    except BrokenPipeError:
        return DONE
    except KeyboardInterrupt:
        return INTERRUPTED
    except click.ClickException as error:
        problem = usage_problem(error)
    except VarigenError as error:
        problem = str(error)
    except MemoryError:
        problem = "out of memory"
    except OSError as error:
        problem = f"cannot write the report: {error.strerror or error}"
    say(f"varigen: error: {problem}")
    return FAILED


def _prepare_streams() -> None:
    if sys.platform == "win32" and sys.stdout and not sys.stdout.isatty():
        from varigen.io.write.sinks import text_file

        sys.stdout = text_file(sys.stdout.fileno())
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    # Start-up is most of a short run: no idle BLAS threads, and no collection among the imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    signals, status = _Signals(), FAILED
    try:
        signals.catch()
        _prepare_streams()
        status = run(sys.argv[1:])
    except SystemExit as stop:
        status = int(stop.code or 0)
    except Exception as fault:  # status 1 would tell a CI job that its sample was rejected
        if not signals.received:  # some libraries turn an interruption into an error of their own
            say(f"varigen: internal error, which is a bug: {fault!r}")
    finally:
        signals.die_if_received()
        # Skips the interpreter's teardown, which is slow and would wait on threads stuck in a pipe.
        os._exit(status)
