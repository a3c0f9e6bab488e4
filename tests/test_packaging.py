"""Each way of installing runs the main job from outside the checkout. These need the network.

They install what is committed. The wheel is also tried on each later Python that is on the PATH.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from generate import ROOT

import varigen

pytestmark = pytest.mark.slow
JOB = ["weibull", "--alpha", "2", "--beta", "1.5", "-n", "1e5", "-s", "1"]
NO_COMPILER = {"CC": "/no/such/compiler"}
compilers = pytest.mark.parametrize("compiler", [True, False], ids=["with a compiler", "without"])


def call(*command, status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The wheel is built from the sdist, which shows that to be complete."""
    folder = tmp_path_factory.mktemp("built")
    call("git", "clone", "-q", ROOT, folder / "clone")
    call(sys.executable, "-m", "build", "--outdir", folder, folder / "clone")
    (wheel,), (sdist,) = folder.glob("*-cp311-abi3-*.whl"), folder.glob("*.tar.gz")
    git = f"git+file://localhost{folder}/clone"  # pip 23 wants a host in a named requirement
    return {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": git}


def install(requirement, compiler):
    # pip's cache would hand over a wheel that another case built.
    command = "venv/bin/pip", "install", "--no-compile", "--no-cache-dir", requirement
    call(*command, **{} if compiler else NO_COMPILER)


def assert_the_main_job_runs(kernel):
    assert ("kernel: C" in call("venv/bin/varigen", "--version")) == kernel
    wanted = varigen.sample("weibull", alpha=2, beta=1.5, n=1e5, seed=1).tolist()
    assert list(map(float, call("venv/bin/varigen", *JOB).split())) == wanted
    sobol = "uniform + uniform", "--design", "sobol", "-n", "4"  # this reads a file of the package
    assert len(call("venv/bin/varigen", *sobol).split()) == 4


@compilers
@pytest.mark.parametrize("route", ["wheel", "sdist", "git"])
def test_pip_without_the_extras_and_then_with_them(sources, route, compiler):
    call(sys.executable, "-m", "venv", "venv")
    install(f"varigen @ {sources[route]}", compiler)
    assert_the_main_job_runs(kernel=compiler or route == "wheel")
    assert Path("venv/share/man/man1/varigen.1").exists()
    assert Path("venv/share/zsh/site-functions/_varigen").exists()
    assert list(Path("venv").glob("lib/*/site-packages/varigen/py.typed"))
    uses = {
        "parquet": ["normal", "-n", "50", "-o", "x.parquet"],
        "excel": ["normal", "-n", "50", "-o", "x.xlsx"],
        "plot": ["describe", "x.parquet", "--plot", "x.png"],
    }
    for extra, words in uses.items():
        assert f"[{extra}]" in call("venv/bin/varigen", *words, status=2)

    install(f"varigen[all] @ {sources[route]}", compiler)
    assert_the_main_job_runs(kernel=compiler or route == "wheel")
    for words in [*uses.values(), ["describe", "x.xlsx"]]:
        call("venv/bin/varigen", *words)
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("python", ["python3.12", "python3.13", "python3.14"])
def test_the_one_wheel_serves_later_pythons(sources, python):
    if not shutil.which(python) or subprocess.run([python, "-m", "venv", "venv"]).returncode:
        pytest.skip(f"{python} is not installed")
    install(sources["wheel"], compiler=False)
    assert_the_main_job_runs(kernel=True)


# Python 3.11 aborts once the kernel has given back more references to None than it took.
MANY_CALLS = """
import numpy, varigen.kernel
x = numpy.ones(3)
for _ in range(100_000):
    varigen.kernel.log(x), varigen.kernel.atan(0.5)
"""


def test_a_wheel_built_on_the_newest_python_serves_it_and_the_oldest():
    later = (f"python3.{minor}" for minor in range(20, 11, -1))
    works = (x for x in later if shutil.which(x) and not subprocess.run([x, "-V"]).returncode)
    if not (newest := next(works, None)) or not shutil.which("python3.11"):
        pytest.skip("needs Python 3.11 and a later one")
    call("git", "clone", "-q", ROOT, "clone")
    for python in newest, "python3.11":
        call(python, "-m", "venv", "--clear", "venv")
        if python == newest:
            call("venv/bin/pip", "wheel", "--no-deps", "--no-cache-dir", "./clone")
        (wheel,) = Path().glob("*-cp311-abi3-*.whl")
        install(wheel, compiler=False)
        assert_the_main_job_runs(kernel=True)
        call("venv/bin/python", "-c", MANY_CALLS)


@compilers
@pytest.mark.parametrize("tool", ["pipx", "uv"])
def test_installers_of_tools(tool, compiler, tmp_path):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    homes = {"PIPX_HOME": "pipx", "PIPX_MAN_DIR": "man", "UV_TOOL_DIR": "uv"}
    homes |= {"PIPX_BIN_DIR": "venv/bin", "UV_TOOL_BIN_DIR": "venv/bin"}
    variables = {name: str(tmp_path / folder) for name, folder in homes.items()}
    call("git", "clone", "-q", ROOT, "clone")
    command = ["pipx", "install"] if tool == "pipx" else ["uv", "tool", "install"]
    variables |= {} if compiler else NO_COMPILER
    call(*command, "--python", sys.executable, tmp_path / "clone", **variables)
    shutil.rmtree("clone")
    assert_the_main_job_runs(kernel=compiler)
