"""Imports point one way, and go round in no circle. Those inside functions count too."""

import graphlib
import re
import subprocess

import grimp
from generate import ROOT


def test_the_layers():
    done = subprocess.run(["lint-imports", "--no-cache"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "2 kept" in done.stdout


def test_no_circles():
    graph = grimp.build_graph("varigen", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(
        r"`([\w/]+(?:\.(?:py|h|json)|/))`", (ROOT / "docs/architecture.md").read_text()
    )
    folders = ROOT / "varigen", ROOT / "tests", ROOT / "tools"
    paths = [path.as_posix() for folder in folders for path in [folder, *folder.rglob("*")]]
    absent = [x for x in named if not any(path.endswith("/" + x.rstrip("/")) for path in paths)]
    assert len(named) > 40
    assert absent == ["varigen/generators/NAME.py"]
