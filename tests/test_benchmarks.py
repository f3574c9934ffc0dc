"""The benchmark's own parts give right answers. Nothing here is timed."""

import io

import pytest

import mzspeclib_h5 as mh
from benchmarks import peers, reading, report, workloads


@pytest.mark.parametrize(("shape", "fewest", "most"), [("predicted", 8, 24), ("observed", 60, 300)])
def test_every_peer_gives_the_same_peaks_of_a_valid_workload(tmp_path, shape, fewest, most):
    path = tmp_path / "library.h5"
    mh.convert(io.BytesIO(b"".join(workloads.library(shape, 120))), path)
    assert mh.validate(path).ok
    arrays = peers.Arrays.of(path)
    assert len({mz.tobytes() for _, _, mz, _ in arrays.spectra()}) == 120
    assert all(fewest <= len(mz) <= most for _, _, mz, _ in arrays.spectra())
    for peer in peers.PEAKS_ONLY:
        peer.write(tmp_path / peer.__name__, arrays)
    opened = [peers.Ours(path), *(peer(tmp_path / peer.__name__) for peer in peers.PEAKS_ONLY)]
    reading.check_agreement(opened, [120, 1, 7], [3], [(500, 600)])

    peers.SQLite.write(tmp_path / "wrong", arrays._replace(mz=arrays.mz + 1e-9))
    with pytest.raises(RuntimeError, match="other peaks"):
        reading.check_agreement([opened[0], peers.SQLite(tmp_path / "wrong")], [1], [], [])


def test_a_page_is_filled_in_place_and_shows_a_miss(tmp_path):
    (page := tmp_path / "page.md").write_text("a\n<!-- t -->\nold\n<!-- /t -->\nb\n")
    target = report.Target("Speed", "x", 2.5, {"x": (2, 5)}, higher_is_better=True)
    report.fill(page, {"t": target.cell()})
    filled = "2.50 (floor ≥ 2, aim ≥ 5 **missed**)"
    assert page.read_text("utf-8") == f"a\n<!-- t -->\n{filled}\n<!-- /t -->\nb\n"
