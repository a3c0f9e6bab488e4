"""Results that release 1.1 pickled still open, and say what they said."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"
STORED = pickle.loads((DATA / "results-1.1.pickle").read_bytes())
STORED |= pickle.loads((DATA / "laws-1.1.pickle").read_bytes())  # a check holds its law


def assert_holds(now, then):
    """A later release may add keys."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens(name):
    pickled, facts = STORED[name]
    result = pickle.loads(pickled)
    assert_holds(result.to_dict(), facts)
    assert type(result).__name__ in repr(result)


def test_a_moved_class_is_found_before_varigen_is_imported():
    script = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, input=STORED["period"][0], capture_output=True)
    assert done.stdout.strip() == b"ArrivalsResult", done.stderr
