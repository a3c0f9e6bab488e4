"""Completions and man pages: up to date, and accepted by the programs they are for."""

import os
import select
import shutil
import subprocess

import pytest
from generate import ROOT, generated_files

COMPLETIONS = ROOT / "varigen" / "completions"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def test_generated_files_are_current():
    wanted = generated_files()
    stale = [name for name, text in wanted.items() if (ROOT / name).read_text("utf-8") != text]
    assert stale == [], "run: python tools/generate.py"
    assert {f"man/{page.name}" for page in ROOT.glob("man/*")} <= wanted.keys()


def test_the_command_prints_the_script(run):
    assert run("completion zsh").out == (COMPLETIONS / "_varigen").read_text("utf-8")


@needs("mandoc")
def test_man_pages_are_clean():
    done = subprocess.run(
        ["mandoc", "-Tlint", *ROOT.glob("man/*.1")], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def after_tab(shell, setup, typed):
    """What the line becomes when Tab is pressed in the real shell, on a terminal."""
    import pty

    terminal, inside = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "HOME": os.getcwd()}
    process = subprocess.Popen(
        shell, stdin=inside, stdout=inside, stderr=inside, env=environment, start_new_session=True
    )

    def wait_for(mark):
        seen = b""
        while mark not in seen:
            assert select.select([terminal], [], [], 30)[0], seen
            seen += os.read(terminal, 4096)

    try:
        stand_in = 'varigen() { echo "$*" > line; echo RAN$((1+1)); }'
        os.write(terminal, f"{setup}; {stand_in}; PS1=GO$((1+1))\n".encode())
        wait_for(b"GO2")
        for text in typed:
            os.write(terminal, f"varigen {text}\t\n".encode())
            wait_for(b"RAN2")
            with open("line") as line:
                yield line.read().strip()
    finally:
        process.kill()
        process.wait()
        os.close(terminal), os.close(inside)


TYPED = {
    "weib": "weibull",
    "--seed 4 che": "--seed 4 check",
    "check logn": "check lognormal",
    "weibull --alp": "weibull --alpha",
    "check weibull --beta 2 --sig": "check weibull --beta 2 --significance",
    "--vers": "--version",
    "normal -m pol": "normal -m polar",
    "gaussian --method=box": "gaussian --method=box-muller",
    "check gamma -m cau": "check gamma -m cauchy-envelope",
    "uniform --engine mr": "uniform --engine mrg32k3a",
    "table -f parq": "table -f parquet",
    "table --whe": "table --where",
    "gamma --p7": "gamma --p75",
    "gamma --medi": "gamma --median",
    "2.5 --hist": "2.5 --histogram",
    "list tri": "list triangular",
    "fit tim": "fit times.csv",
    "check normal --sd 2 tim": "check normal --sd 2 times.csv",
    "empirical --data tim": "empirical --data times.csv",
}


@pytest.mark.parametrize(
    ("shell", "setup"),
    [
        pytest.param(
            ["bash", "--norc", "-i"],
            f"source '{COMPLETIONS}/varigen'",
            marks=needs("bash"),
            id="bash",
        ),
        pytest.param(
            ["zsh", "-fi"],
            f"fpath=('{COMPLETIONS}' $fpath); autoload compinit; compinit -uD",
            marks=needs("zsh"),
            id="zsh",
        ),
    ],
)
def test_tab(shell, setup, tmp_path):
    (tmp_path / "times.csv").touch()
    assert list(after_tab(shell, setup, TYPED)) == list(TYPED.values())


@needs("fish")
def test_tab_in_fish(tmp_path):
    (tmp_path / "times.csv").touch()
    script = "; ".join(f"complete -C 'varigen {text}' | head -n 1" for text in TYPED)
    done = subprocess.run(
        ["fish", "-c", f"source '{COMPLETIONS}/varigen.fish'; {script}"],
        capture_output=True,
        text=True,
    )
    assert [line.split("\t")[0] for line in done.stdout.splitlines()] == [
        line.split()[-1] for line in TYPED.values()
    ]
