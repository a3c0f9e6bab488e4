"""Help, validation and the look of reports."""

import shlex
import subprocess
import sys

import pytest
from completions import all_commands
from probes import method_id

from varigen.catalogue.index import distributions, generators
from varigen.kernel import backend


@pytest.mark.parametrize("distribution", distributions(), ids=method_id)
def test_help_list_and_example_of_each_distribution(run, distribution):
    name = distribution.name
    for line in f"{name} --help", f"list {name}":
        text = run(line).out
        assert all(method in text for method in distribution.method_names)
        assert all(p.flag in text for p in distribution.parameters if not p.hidden)
    assert 0 < len(run(f"{name} {distribution.example} -n 5 -s 1").out.split()) <= 5
    assert run(f"check {name} {distribution.example} -n 2000 -s 1 --significance 1e-4").status == 0


def test_no_command_has_a_flag_twice():
    for path, command in all_commands():
        flags = [flag for row in command.rows for flag in getattr(row, "flags", ())]
        assert len(flags) == len(set(flags)), path
        assert all(row.flags for row in command.options), path


def test_overview(run):
    text = run("--help").out
    assert all(
        word in text for word in ("Continuous:", "Discrete:", "From data:", "Tools:", "Examples:")
    )
    assert "inversion*" in run("list").out
    assert len(run("list --json").json["distributions"]) == len(generators())
    assert "kernel" in run("--version").out
    assert run("").refuses("Usage")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wiebull", "did you mean weibull"),
        ("check posson", "did you mean poisson"),
        ("normal --maen 1", "--mean"),
        ("normal -m box", "box-muller"),
        ("weibull", "--beta"),
        ("weibull --beta nan", "--beta"),
        ("weibull --beta inf", "--beta"),
        ("weibull --beta 1 --shape 2", "twice"),
        ("weibull --beta 0.001", "largest double"),
        ("exponential --rate 2 --mean 3", "alternatives"),
        ("uniform --low 2 --high -1", "--high"),
        ("gamma --alpha 2", "--shape or --loc"),
        ("gamma --shape 2 -m weibull-envelope", "use -m marsaglia-tsang"),
        ("poisson --mean 800 -m product", "--mean at most 700; use -m inversion"),
        ("binomial --trials 2.5 --p 0.5", "--trials"),
        ("normal -n 2.5", "2.5"),
        ("normal -n -1", "--count"),
        ("normal --seed -1", "--seed"),
        ("discrete --values a,b --probs 0.5,0.4", "--probs"),
        ("discrete --values a,b --cumulative", "labels"),
        ("density --pdf x --low -1 --high 1", "--pdf"),
        ("density --pdf 1/x --low 0 --high 1", "--pdf"),
        ("density --pdf x --low 0 --high 1 --bound 0.5", "--bound"),
        ("arrivals --rate-fn t --bound 1 -n 99", "--bound"),
        ("scipy nrom", "norm"),
        ("table", "column"),
        ("table normal", "NAME=SPEC"),
        ("table 'normal(sd=2)'", "NAME=SPEC"),
        ("table a=normal a=normal", "name"),
        ("completion csh", "bash"),
        ("check normal -n 5 file", "only one"),
        ("check normal -n inf", "-n"),
        ("check normal -n 50 --plot x.bmp", ".png"),
        ("check normal -n 50 --tests kz", "--tests"),
        ("check normal missing.csv", "missing.csv"),
    ],
)
def test_refusals(run, line, words):
    done = run(line)
    assert done.refuses(words)
    assert len(done.err.splitlines()) <= 2


def test_rounded_probabilities_are_rescaled_with_a_note(run):
    done = run("discrete --values 1,2,3 --probs 0.333,0.333,0.333 --uniforms 0.9999")
    assert (done.out, "rescaled" in done.err) == ("3\n", True)


def test_negative_numbers_and_aliases(run):
    assert run("uniform --min -4 --max -2e0 --uniforms 0.5").numbers == [-3]
    assert run("gaussian --mu -1 --uniforms 0.5").numbers == [-1]


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", "numpy scipy rich varigen.generators varigen.kernel varigen.cli.fit"),
        ("--version", "numpy scipy rich varigen.generators"),
        ("'max(0, gaussian(0, 1))'", "scipy rich varigen.generators.zipf"),
        ("check gamma --help", "numpy scipy rich"),
        ("completion bash", "numpy scipy rich varigen.generators"),
        ("lognormal --p50 20 --p99 300", "numpy scipy rich" if backend.native else "scipy rich"),
        ("gamma --mean 5 --sd 2", "numpy scipy rich" if backend.native else "scipy rich"),
        ("poisson --mean 30 -n 9", "scipy rich"),
        ("normal --truncate 0: -n 9", "scipy.stats rich"),
        ("table a=beta(a=2,b=3) b=normal -n 9", "scipy rich"),
    ],
)
def test_imports_stay_light(line, unwanted):
    """Not by -X importtime, whose log leaves out what import_module is asked for."""
    script = (
        "import sys; from varigen.cli import run; status = run(sys.argv[1:]); "
        "print(*sys.modules, file=sys.stderr); sys.exit(status)"
    )
    command = [sys.executable, "-c", script, *shlex.split(line)]
    imported = set(subprocess.run(command, capture_output=True, check=True).stderr.decode().split())
    assert "click" in imported
    assert not imported & set(unwanted.split())


@pytest.mark.parametrize("line", ["check gamma --shape 2 --tests ks,chi2,ad,serial", "describe"])
def test_reports_are_plain_in_a_log_and_fit_80_columns(run, line):
    text = run(line, run("gamma --shape 2 -n 500 -s 1").out).out
    assert "\x1b" not in text
    assert "█" in text
    assert max(map(len, text.splitlines())) <= 80


def test_labels_are_not_markup(run):
    text = run(
        "check discrete --values '[red]a,[/b],:smile:,\x1b[2J' -n 100 -s 1 --plot out.svg"
    ).out
    assert all(label in text for label in ("[red]a", "[/b]", ":smile:", r"\x1b[2J"))


@pytest.mark.parametrize(
    ("line", "law", "ending", "magic"),
    [
        ("check normal", "normal", "png", b"\x89PNG"),
        ("describe", "poisson --mean 99", "svg", b"<?xml"),
        ("fit --family poisson", "poisson --mean 3", "pdf", b"%PDF"),
    ],
)
def test_figures(run, tmp_path, line, law, ending, magic):
    assert run(f"{line} --plot out.{ending}", run(f"{law} -n 200 -s 1").out).status == 0
    assert (tmp_path / f"out.{ending}").read_bytes().startswith(magic)


def test_a_note_is_given_once(run):
    line = "simulate 'x=normal(mean=m)' --sweep m=1,2 -n 100 --engine mrg32k3a -s 5"
    assert run(line).err.count("seeds are related") == 1
