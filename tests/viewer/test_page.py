"""The page, in a real browser."""

import re
import threading
from itertools import combinations
from xml.etree import ElementTree

import pytest
from conftest import require
from playwright.sync_api import expect
from support import EXAMPLE, archive
from viewer_support import HUGE_KEY, MARKUP, awkward_viewer, generated_viewer, viewer_of

import mzspeclib_h5 as mh
from benchmarks.browser import CHROMIUM, chromium
from mzspeclib_h5.interop.drawing import COLOURS

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    require(CHROMIUM, "chromium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Whatever a test does, no script fails, the policy is kept, and only the viewer is asked."""
    faults = []
    with browser.new_page(viewport={"width": 1300, "height": 800}) as page:
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        page.on("request", lambda r: "//127.0.0.1:" in r.url[:22] or faults.append(r))
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    with viewer_of(archive(tmp_path_factory.mktemp("page"), EXAMPLE.read_bytes())) as viewer:
        yield viewer


@pytest.fixture
def generated(tmp_path):
    with generated_viewer(tmp_path) as viewer:
        yield viewer


def shows(page, key):
    expect(page.locator("#plot")).to_have_attribute("data-key", str(key))
    expect(page.locator("[aria-selected] .key")).to_contain_text(re.compile(f"#{key}$"))


def search(page, text):
    page.get_by_role("searchbox").fill(text)
    page.keyboard.press("Enter")


def labels(page):
    return page.locator("#plot .labels text")


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_keys_step_through_the_pages(page, generated):
    page.goto(generated.url + "#key=49")
    shows(page, 49)
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    shows(page, 52)
    expect(page.locator("#range")).to_have_text("51\N{EN DASH}100 of 120")
    expect(page.locator("#name")).to_contain_text(generated.library[52].name)
    for key, expected in ("ArrowRight", 101), ("End", 120), ("ArrowUp", 119), ("ArrowLeft", 51):
        page.keyboard.press(key)
        shows(page, expected)
    page.get_by_role("option").nth(4).click()
    shows(page, 55)


def test_searching_and_going_back(page, example):
    page.goto(example.url)
    shows(page, 1)
    search(page, "HLVDEPQNLIK")
    shows(page, 17)
    expect(page.locator("#found")).to_contain_text("1 spectrum by peptide")
    page.get_by_role("button", name="P02769").click()
    expect(page.get_by_role("option")).to_have_count(len(example.library.find(protein="P02769")))
    page.go_back()
    expect(page.get_by_role("searchbox")).to_have_value("HLVDEPQNLIK")
    shows(page, 17)

    search(page, "no one")
    expect(page.locator("#found")).to_have_text("Nothing found for “no one” by part of a name.")
    expect(page.locator("#plot")).to_be_hidden()
    search(page, "mzspec:PXD1")
    expect(page.locator("#found")).to_contain_text("is not a USI: it names no run")
    page.goto(example.url + "#key=99")
    expect(page.get_by_role("alert")).to_contain_text("has no spectrum with the key 99")
    page.keyboard.press("ArrowDown")
    shows(page, 1)


@pytest.mark.parametrize("before", [None, "#q=no+one", "#q=3"])
@pytest.mark.parametrize(
    ("key", "pressed", "expected"),
    [(49, ["ArrowDown"] * 3, 52), (60, ["ArrowRight", "ArrowUp"], 100), (999, ["ArrowDown"], 1)],
)
def test_keys_count_that_are_pressed_before_the_list_of_an_address_is_there(
    page, generated, monkeypatch, before, key, pressed, expected
):
    if before:
        page.goto(generated.url + before)
        expect(page.locator("#found strong")).to_be_visible()
    may_end, keys = threading.Event(), generated.library.keys()
    monkeypatch.setattr(generated.library, "keys", lambda: may_end.wait(60) and keys)
    try:
        page.goto(f"{generated.url}#key={key}")
        expect(
            page.locator("#facts, #notice").get_by_text(re.compile(rf"\b{key}\.?$")).first
        ).to_be_visible()
        for name in pressed:
            page.keyboard.press(name)
    finally:
        may_end.set()
    expect(page.locator("#range")).to_contain_text("of 120")
    shows(page, expected)


def test_tooltip_zoom_and_mirror_and_an_address_that_brings_them_back(page, example):
    page.goto(example.url + "#q=LVNELTEFAK&key=2")
    shows(page, 2)
    page.get_by_role("button", name="Mirror").click()
    expect(page.locator("#mirrored")).to_contain_text("LVNELTEFAK/3")
    page.keyboard.press("ArrowUp")
    shows(page, 1)
    upper, lower = labels(page).get_by_text("y6", exact=True).all()
    expect(upper).to_have_attribute("fill", COLOURS["y"])
    (x, y), (_, below) = centre(upper), centre(lower)
    assert below > y + 100
    page.mouse.move(x, y + 20)
    expect(page.get_by_role("tooltip")).to_have_text("m/z 708.391intensity 8908.5 (100%)y6/-2.3ppm")

    page.mouse.move(x - 25, y + 40)
    page.mouse.down()
    page.mouse.move(x + 25, y + 40, steps=2)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"#q=LVNELTEFAK&key=1&mirror=2&zoom=6[\d.]+_7[\d.]+$"))
    expect(labels(page).get_by_text("y3")).to_have_count(0)
    zoomed = labels(page).all_text_contents()
    assert "y6" in zoomed
    page.reload()
    expect(labels(page)).to_have_text(zoomed)
    expect(page.get_by_role("option")).to_have_count(2)
    page.locator("#plot").dblclick()
    expect(labels(page).get_by_text("y3")).to_have_count(2)


@pytest.mark.parametrize("width", [1300, 380])
def test_labels_cover_nothing_and_the_page_fits_the_window(page, generated, width):
    def touch(a, b):
        return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]

    page.set_viewport_size({"width": width, "height": 800})
    crowded = sorted(generated.library, key=lambda spectrum: -len(spectrum.mz))
    for spectrum in crowded[:3]:
        page.goto(f"{generated.url}#key={spectrum.key}&mirror={crowded[40].key}")
        shows(page, spectrum.key)
        boxes, paths = page.locator("#plot svg").evaluate(
            """(svg) => [
              [...svg.querySelectorAll(".labels text")].map((text) => {
                const [own, { x, y }] = [text, svg].map((one) => one.getBoundingClientRect());
                return [own.left - x, own.top - y, own.right - x, own.bottom - y];
              }),
              [...svg.querySelectorAll(".peaks path")].map((path) => path.getAttribute("d")),
            ]"""
        )
        lines = [map(float, line) for line in re.findall(r"M(\S+) (\S+?)V([^M]+)", "".join(paths))]
        sticks = [(x, min(ends), x, max(ends)) for x, *ends in lines]
        assert len(sticks) == len(spectrum.mz) + len(crowded[40].mz)
        assert len(boxes) >= 8
        assert not any(touch(a, b) for a, b in combinations(boxes, 2))
        assert not any(touch(box, stick) for box in boxes for stick in sticks)
    expect(page.locator("figure")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
def test_inherited_attributes_are_marked_and_the_downloads_open(page, example, tmp_path):
    page.goto(example.url + "#key=5")
    inherited = page.locator("#attributes .inherited dd")
    expect(inherited.nth(1)).to_have_text("30 electronvolt inherited")
    expect(inherited).to_have_count(3)
    saved = {}
    for button in "Text", "MGF", "SVG":
        with page.expect_download() as download:
            page.get_by_role("button", name=button).click()
        saved[button] = tmp_path / download.value.suggested_filename
        download.value.save_as(saved[button])
    assert saved["Text"].name == "spectrum-5.mzSpecLib.txt"
    for button in "Text", "MGF":
        mh.convert(saved[button], tmp_path / "back.h5", force=True)
        with mh.open(tmp_path / "back.h5") as library:
            assert [s.mz.tolist() for s in library] == [example.library[5].mz.tolist()]
    texts = list(ElementTree.parse(saved["SVG"]).getroot().itertext())
    assert texts[0].startswith("TFEVLANELK/2") and "y6" in texts


def test_a_librarys_text_is_never_markup(page, tmp_path):
    with awkward_viewer(tmp_path) as viewer:
        page.goto(viewer.url)
        shows(page, HUGE_KEY)
        for place in "#title", "#name", "#rows .name", "#attributes dd", "#header dd >> nth=1":
            expect(page.locator(place).first).to_have_text(MARKUP)
        expect(labels(page).first).to_have_text("<b>x</b>")
        page.get_by_role("searchbox").fill(MARKUP * 2)
        expect(page.locator("#found")).to_contain_text(MARKUP * 2)
        expect(page.locator("img")).to_have_count(1)
        page.goto(viewer.url + "#key=7")
        expect(page.locator("#plot")).to_contain_text("No peaks")
    page.get_by_role("option").last.click()
    expect(page.get_by_role("alert")).to_contain_text("The viewer does not answer")


def test_a_failed_summary_and_slow_searches_leave_the_spectra_free(page, generated, monkeypatch):
    may_end, find = threading.Event(), generated.library.find

    def fail(**_):
        raise mh.StorageError("the disk is gone")

    monkeypatch.setattr(generated.library, "summary", fail)
    monkeypatch.setattr(generated.library, "find", lambda **by: may_end.wait(60) and find(**by))
    try:
        page.goto(generated.url)
        expect(page.locator("#summary")).to_contain_text("The summary failed: the disk is gone.")
        for high in range(411, 419):  # more than a browser has connections
            search(page, f"410-{high}")
        expect(page.locator("#found")).to_have_text("Searching…")
        for key, expected in ("ArrowDown", 2), ("End", 120):
            page.keyboard.press(key)
            shows(page, expected)
    finally:
        may_end.set()
    found = find(precursor_mz=(410, 418))
    expect(page.locator("#found strong")).to_have_text(f"{len(found)} spectra")
    shows(page, found[0])

    monkeypatch.undo()
    page.get_by_role("button", name="Try again").click()
    page.locator(".bars .clickable").first.click()
    expect(page.get_by_role("searchbox")).to_have_value("400-401")
