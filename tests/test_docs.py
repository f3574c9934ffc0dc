"""The examples in the manual and in `examples/` run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import require
from support import EXAMPLE, ROOT, files

import mzspeclib_h5 as mh
from mzspeclib_h5.model.facts import FACTS

PAGES = [ROOT / "README.md", *files(ROOT / "docs", "*.md"), *files(ROOT / "spec", "*.md")]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.fixture
def run_in_a_new_folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    mh.convert(EXAMPLE, tmp_path / "example.mzSpecLib.h5")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(*command):
        env = os.environ | {"PATH": path}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, tmp_path, run_in_a_new_folder):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    run_in_a_new_folder(sys.executable, "page.py")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_sessions_print_what_the_page_shows(page, tmp_path, run_in_a_new_folder):
    (tmp_path / "page.txt").write_text("\n".join(blocks(page, "pycon")), "utf-8")
    options = "-o", "ELLIPSIS", "-o", "NORMALIZE_WHITESPACE"
    run_in_a_new_folder(sys.executable, "-m", "doctest", *options, "page.txt")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_shell_examples(page, run_in_a_new_folder):
    """Blocks marked `bash` install or benchmark, and are left to CI and to the benchmark's test."""
    script = "\n".join(blocks(page, "sh"))
    require(shutil.which("bash") and ("h5dump" not in script or shutil.which("h5dump")), "h5dump")
    run_in_a_new_folder("bash", "-euo", "pipefail", "-c", script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_a_recipe_has_at_most_five_lines():
    recipes = blocks(ROOT / "docs" / "cookbook.md", "pycon")
    assert 0 < max(len(re.findall(r"(?m)^(>>>|\.\.\.) ", recipe)) for recipe in recipes) <= 5


def test_every_fact_is_in_the_manual():
    table = (ROOT / "docs" / "python.md").read_text("utf-8").split("| Fact |")[1].split("\n\n")[0]
    assert re.findall(r"`(\w+)`(?=,| \|)", table) == list(FACTS)


def test_the_search_example(tmp_path, run_in_a_new_folder):
    with (
        mh.open(tmp_path / "example.mzSpecLib.h5") as library,
        mh.create(tmp_path / "q.h5") as writer,
    ):
        for spectrum in library[5], library[1]:  # a decoy and its target: the same precursor
            peaks = {
                "mz": spectrum.mz[::-1] * (1 + 5e-6),
                "intensity": spectrum.intensity[::-1] / 7,
            }
            writer.write(mh.Spectrum(name=f"q{spectrum.key}", precursor_mz=582.32, **peaks))
    printed = run_in_a_new_folder(
        sys.executable, "examples/search.py", "example.mzSpecLib.h5", "q.h5"
    )
    assert printed.splitlines()[1:] == ["q5\t5\tTFEVLANELK/2\t1.000", "q1\t1\tLVNELTEFAK/2\t1.000"]
