"""Each way of installing runs the main job from outside the checkout. These need the network."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from generate import ROOT

import varigen

pytestmark = pytest.mark.slow
ROUTES = ["wheel", "sdist", "git", "pipx", "uv"]


@pytest.mark.parametrize("compiler", [True, False], ids=["with a compiler", "without"])
@pytest.mark.parametrize("route", ROUTES)
def test_install(route, compiler, tmp_path):
    if route in ("pipx", "uv") and not shutil.which(route):
        pytest.skip(f"{route} is not installed")
    homes = {"PIPX_HOME": "pipx", "PIPX_MAN_DIR": "man", "UV_TOOL_DIR": "uv"}
    homes |= {"PIPX_BIN_DIR": "venv/bin", "UV_TOOL_BIN_DIR": "venv/bin"}
    environment = os.environ | {name: str(tmp_path / folder) for name, folder in homes.items()}
    environment |= {} if compiler else {"CC": "/no/such/compiler"}

    def call(*command):
        return subprocess.run(
            command, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    source = tmp_path / "source"
    call("git", "clone", "-q", ROOT, source)
    if route == "pipx":
        call("pipx", "install", source)
    elif route == "uv":
        call("uv", "tool", "install", "--python", sys.executable, source)
    else:
        call(sys.executable, "-m", "venv", "venv")
        target = f"git+file://{source}"
        if route != "git":
            call("venv/bin/pip", "install", "-q", "build")
            call("venv/bin/python", "-m", "build", f"--{route}", "--outdir", "dist", source)
            (target,) = Path("dist").iterdir()
        call("venv/bin/pip", "install", "-q", "--no-cache-dir", target)
        assert Path("venv/share/man/man1/varigen.1").exists()
        assert Path("venv/share/zsh/site-functions/_varigen").exists()
        assert list(Path("venv").glob("lib/*/site-packages/varigen/py.typed"))
    shutil.rmtree(source)
    assert ("kernel: C" in call("venv/bin/varigen", "--version")) == compiler
    printed = call(
        "venv/bin/varigen", *["weibull", "--alpha", "2", "--beta", "1.5", "-n", "1e5", "-s", "1"]
    )
    assert (
        list(map(float, printed.split()))
        == varigen.sample("weibull", alpha=2, beta=1.5, n=1e5, seed=1).tolist()
    )
