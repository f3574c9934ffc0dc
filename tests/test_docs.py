"""The manual's examples print what it shows, its links lead somewhere, and its lists are whole.

A page's `pycon` and `console` blocks run from top to bottom in one new folder, which holds
`examples/` and `example.mzSpecLib.h5`. In their output `...` stands for any text, and all blanks
are alike. Blocks of the other kinds are not run: they install, serve, or need a network.
"""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr
from pathlib import Path

import pytest
from conftest import require
from mzspeclib_h5_cli import find, main
from support import EXAMPLE, ROOT, files

import mzspeclib_h5 as mh
from mzspeclib_h5.model.facts import FACTS

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *files(DOCS, "*.md"), *files(ROOT / "spec", "*.md")]
RUN, NOT_RUN = ("pycon", "console"), ("bash", "py", "r", "text")
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(text, kinds):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text)
    assert {kind for kind, _ in found} <= {*RUN, *NOT_RUN}
    return [(kind, block) for kind, block in found if kind in kinds]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    mh.convert(EXAMPLE, tmp_path / "example.mzSpecLib.h5")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture
def shell(folder, monkeypatch, capsys):
    """Gives the exit code of a line, and what a terminal shows. A process costs a second, so only
    a line that needs a shell gets one."""
    monkeypatch.setattr(main, "_drop_output", lambda: None)
    monkeypatch.setattr(main.signal, "signal", lambda *_: None)
    monkeypatch.setattr(find, "is_terminal", lambda _: True)

    def run(line):
        if not re.fullmatch(r"mzspeclib-h5 [^|<>$]*", line):
            for program in "bash", *re.findall("h5dump", line):
                require(shutil.which(program), program)
            command = ["bash", "-o", "pipefail", "-c", f"exec 2>&1; {line}"]
            done = subprocess.run(command, capture_output=True, encoding="utf-8")
            return done.returncode, done.stdout
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        capsys.readouterr()
        try:
            with redirect_stderr(sys.stdout):
                main.run()
        except SystemExit as stop:
            return stop.code, capsys.readouterr().out
        return 0, capsys.readouterr().out

    return run


def faults(text, shell):
    """A report on each example of a page that does not print what the page shows."""
    names, reports = {}, []
    for kind, block in blocks(text, RUN):
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, "the page", None, 0)
            runner = doctest.DocTestRunner(verbose=False, optionflags=LOOSELY)
            runner.run(session, out=reports.append, clear_globs=False)
            names = session.globs
            continue
        before, *steps = re.split(r"(?m)^\$ ", block.replace("\\\n", ""))
        assert not before, "a console block starts with a command"
        for line, shown in (step.split("\n", 1) for step in steps):
            status, printed = shell(line)
            matches = doctest.OutputChecker().check_output(shown, printed, LOOSELY)
            if not matches or bool(status) != bool(re.search(r"(?m)^error", shown)):
                reports.append(f"$ {line}\nexits with {status}, and prints:\n{printed}")
    return reports


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")  # doctest can't show them
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_print_what_the_page_shows(page, shell):
    if page == ROOT / "README.md":  # which makes the file that the other pages use
        os.remove("example.mzSpecLib.h5")
    if reports := faults(page.read_text("utf-8"), shell):
        pytest.fail("\n".join(reports), pytrace=False)


@pytest.mark.parametrize(
    "block",
    [
        "pycon\n>>> 1 + 1\n3",
        "console\n$ mzspeclib-h5 --version\nmzspeclib-h5 0.1 ...",
        "console\n$ mzspeclib-h5 convert example.mzSpecLib.h5 warns.blib",
        "console\n$ mzspeclib-h5 info missing.h5\n...",
        "console\n$ false | cat",
    ],
)
def test_a_wrong_example_is_noticed(block, shell):
    assert len(faults(f"```{block}\n```", shell)) == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text("utf-8").split("## Manual")[1]
    assert sorted(re.findall(r"\(docs/(.*?)\)", manual)) == [p.name for p in files(DOCS, "*.md")]


def test_the_api_reference_is_current_and_whole():
    page = (DOCS / "api.md").read_text("utf-8")
    made = runpy.run_path(str(DOCS / "make_api.py"))["page"]()
    assert page == made, "run: python docs/make_api.py"
    assert {*re.findall(r"(?m)^(?:###|\|) `(\w+)`", page), "__version__"} == set(mh.__all__)


def test_a_recipe_has_at_most_five_lines():
    recipes = [block for _, block in blocks((DOCS / "cookbook.md").read_text("utf-8"), ["pycon"])]
    assert 0 < max(len(re.findall(r"(?m)^(>>>|\.\.\.) ", recipe)) for recipe in recipes) <= 5


def test_every_fact_is_in_the_manual():
    table = (DOCS / "data-model.md").read_text("utf-8").split("| Fact |")[1].split("\n\n")[0]
    assert re.findall(r"`(\w+)`(?=,| \|)", table) == list(FACTS)


def test_the_search_example(tmp_path, shell):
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
    status, printed = shell("python examples/search.py example.mzSpecLib.h5 q.h5")
    assert status == 0
    assert printed.splitlines()[1:] == ["q5\t5\tTFEVLANELK/2\t1.000", "q1\t1\tLVNELTEFAK/2\t1.000"]
