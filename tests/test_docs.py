"""The examples in the README and the docs print what they show, and the links lead somewhere."""

import doctest
import re
import shutil
import subprocess

import pytest
from generate import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
OPTIONAL_PROGRAMS = "hyperfine", "dieharder", "parallel"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return "\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8")))


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pages_with("console")
def test_shell_examples(page):
    text = blocks(page, "console")
    if missing := [
        name for name in OPTIONAL_PROGRAMS if f"{name} " in text and not shutil.which(name)
    ]:
        pytest.skip(f"{missing[0]} is not installed")
    for example in re.split(r"(?m)^\$ ", text)[1:]:
        command, shown = re.match(r"(?s)([^\n]*<<'EOF'\n.*?\nEOF|[^\n]*)\n(.*)", example).groups()
        done = subprocess.run(
            ["bash", "-c", command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), (
            command,
            done.stdout,
        )


@pages_with("pycon")
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(blocks(page, "pycon"), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
