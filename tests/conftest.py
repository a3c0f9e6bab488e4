import io
import json
import os
import shlex
import sys
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, Phase, settings

from varigen import cli
from varigen.kernel import backend

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "search",
    settings.get_profile("seeded"),
    derandomize=False,
    max_examples=800,
    phases=[Phase.generate],
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


def pytest_report_header():
    return f"varigen kernels: {', '.join(backend.available())}"


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch, tmp_path):
    for name in "VARIGEN_SEED", "FORCE_COLOR", "NO_COLOR":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def use_kernel():
    before = backend.LEVEL_NAMES[backend.level] if backend.native else "python"
    yield backend.select
    backend.select(before)


@pytest.fixture(params=backend.available())
def each_kernel(request, use_kernel):
    use_kernel(request.param)


class Done(NamedTuple):
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def numbers(self):
        assert self.status == 0, self.err
        return [float(line) for line in self.out.split()]

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    def refuses(self, *words):
        assert (self.status, self.data) == (2, b""), self
        for word in words:
            assert word in self.err
        return True


@pytest.fixture
def run(capfdbinary, monkeypatch):
    """Runs a command line in this process."""

    def run(line, stdin=""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        status = cli.run(shlex.split(line))
        out, err = capfdbinary.readouterr()
        return Done(status, out, err.decode())

    return run
