"""Plots, judged by what is rendered."""

import io
from itertools import combinations
from math import inf, nan

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from interop_support import converted, offline  # noqa: F401
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from support import EXAMPLE, run

import mzspeclib_h5 as mh
from mzspeclib_h5.interop.peak_labels import peak_label
from mzspeclib_h5.interop.plotting import save_plot

pytestmark = pytest.mark.filterwarnings("error")


def drawn(spectrum, mirror=None, size=(8, 4), **options):
    canvas = FigureCanvasAgg(Figure(size))
    ax = mh.plot(spectrum, mirror, ax=canvas.figure.add_subplot(), **options)
    canvas.draw()
    return ax


def labels(ax):
    return [text for text in ax.texts if text.get_visible()]


def peaks(ax):
    """The tips by series."""
    found = {}
    for lines in ax.collections[:-1]:
        tips = [tuple(segment[1]) for segment in lines.get_segments()]
        found.setdefault(lines.get_label()[1:], []).extend(tips)
    return found


def assert_nothing_collides(ax):
    boxes = [text.get_window_extent() for text in labels(ax)]
    lines = [
        Bbox(ax.transData.transform([(mz, 0), (mz, height)]))
        for tips in peaks(ax).values()
        for mz, height in tips
    ]
    obstacles = lines + ([ax.get_legend().get_window_extent()] if ax.get_legend() else [])
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(box.count_overlaps(obstacles) for box in boxes)
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(
    ("annotation", "series", "text"),
    [
        ("y7-H2O^2/1.2ppm,b5", "y", "y7\N{MINUS SIGN}H₂O²⁺"),
        ("2@b3{PEP}+i*0.5", "b", "b3+i"),
        ("p-2[Hex]^3", "precursor", "p\N{MINUS SIGN}2[Hex]³⁺"),
        ("f{C8H9O}[M+Na]", "other", "C₈H₉O[M+Na]"),
        ("IC[Carbamidomethyl]", "other", "IC[Carbamidomethyl]"),
        ("a5-iTRAQ^3/8.2ppm", "a", "a5\N{MINUS SIGN}iTRAQ³⁺"),
        ("peak of\x1b note", "other", "peak of  note"),
        ("x" * 99, "other", "x" * 19 + "…"),
        ("Theoretical m/z 148.04, Mass diff 0", "other", ""),
        ("?17", "unannotated", ""),
        ("? 2/2 0.4", "unannotated", ""),
        ("", "unannotated", ""),
    ],
)
def test_labels(annotation, series, text):
    assert peak_label(annotation, "+")[:2] == (series, text)


def test_peaks_are_coloured_by_series_and_mirrored():
    top = mh.Spectrum(mz=[100, 200, 300], intensity=[2, 4, 1], annotations=["b1", "y1^2", ""])
    bottom = mh.Spectrum(mz=[200], intensity=[9], annotations=["y1^2"], precursor_charge=-2)
    ax = drawn(top, bottom)
    assert peaks(ax) == {
        "b": [(100, 50)],
        "y": [(200, 100), (200, -100)],
        "unannotated": [(300, 25)],
    }
    assert len({tuple(lines.get_color()[0]) for lines in ax.collections[:-1]}) == 3
    assert [text.get_text() for text in labels(ax)] == ["y1²⁺", "b1", "y1²⁻"]


@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([(8, 4), (3.4, 3)]))
def test_labels_do_not_collide_at_any_size_or_zoom(seed, size):
    random = np.random.default_rng(seed)
    spectrum = mh.Spectrum(
        mz=random.normal(600, 150, 80),
        intensity=random.exponential(size=80) ** 2,
        annotations=random.choice(["y12^2", "b3", "p-H2O", "?"], 80),
    )
    ax = drawn(spectrum, spectrum, size, labels=25)
    assert len(labels(ax)) >= 4
    assert_nothing_collides(ax)
    ax.set_xlim(500, 650)
    ax.figure.canvas.draw()
    assert_nothing_collides(ax)


@pytest.mark.parametrize(
    "name",
    [
        "mzspeclib/IARPA3_best_tissue_add_info.head.mzSpecLib.txt",
        "mzspeclib/fetal_brain_tiny.mzSpecLib.txt",
        "mzspeclib/spice.mzSpecLib.txt",
    ],
)
def test_labels_do_not_collide_on_real_spectra(samples, tmp_path, name):
    with mh.open(converted(samples / name, tmp_path)) as library:
        ax = drawn(library.iloc[0], library.iloc[1], (8, 6))
    assert len(labels(ax)) >= 10
    assert_nothing_collides(ax)


@pytest.mark.parametrize(
    ("mz", "intensity", "tips", "caption"),
    [
        ([], [], [], "no peaks"),
        ([5], [0], [(5, 0)], "Spectrum"),
        ([1, 2], [-4, 2], [(1, -100), (2, 50)], "Spectrum"),
        ([1, 2, nan, 4], [nan, inf, 1, 1e308], [(4, 100)], "3 of 4 peaks not drawn"),
    ],
)
def test_odd_peaks(mz, intensity, tips, caption):
    ax = drawn(mh.Spectrum(mz=mz, intensity=intensity))
    assert peaks(ax).get("unannotated", []) == tips
    assert ax.get_title("left").endswith(caption)
    assert {text.get_text() for text in labels(ax)} == {str(mz) for mz, height in tips if height}


def test_a_negative_peak_stays_out_of_the_other_half():
    ax = drawn(mh.Spectrum(mz=[1, 2], intensity=[-1, 1]), mh.Spectrum())
    assert peaks(ax) == {"unannotated": [(2, 100)]}
    assert "1 of 2 peaks not drawn" in ax.get_title("left")


def test_text_from_the_file_is_no_markup():
    text = r"$\bad{$ <b>"
    ax = drawn(mh.Spectrum(name=text, mz=[1], intensity=[1], annotations=[text]), size=(8, 6))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert svg.getvalue().count(r">$\bad{$ &lt;b&gt;</text>") == 2


def test_without_axes_it_makes_a_pyplot_figure():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert mh.plot(mh.Spectrum()).figure is pyplot.gcf()
    pyplot.close()


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_an_image_is_reproducible_and_never_overwrites(tmp_path, suffix, start):
    spectrum, target = mh.Spectrum(mz=[1], intensity=[1]), tmp_path / f"a.{suffix}"
    save_plot(spectrum, None, target, force=False)
    first = target.read_bytes()
    with pytest.raises(FileExistsError):
        save_plot(spectrum, spectrum, target, force=False)
    save_plot(spectrum, None, target, force=True)
    assert first.startswith(start) and target.read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["1", "-o", "a.png", "--mirror", "8", "--mirror-file", "other.h5"], 0, ""),
        (["1", "-o", "a.png", "--mirror", "8"], 1, "no spectrum with the key 8"),
        (["1", "-o", "a.png", "--mirror-file", "other.h5"], 2, "needs --mirror"),
        (["1", "-o", "a.pgf"], 2, "no image format"),
    ],
)
def test_the_command(tmp_path, arguments, code, message):
    with mh.create(tmp_path / "other.h5") as writer:
        writer.write(mh.Spectrum(key=8, mz=[100], intensity=[1]))
    assert message in run("plot", EXAMPLE, *arguments, status=code, cwd=tmp_path).stderr
    images = [path.read_bytes()[:4] for path in tmp_path.glob("a.*")]
    assert images == ([] if code else [b"\x89PNG"])
