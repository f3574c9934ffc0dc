"""The benchmark's own parts give right answers. Nothing here is timed."""

import io

import pytest

import mzspeclib_h5 as mh
from benchmarks import digests, lookups, peers, reading, report, workloads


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


@pytest.mark.parametrize("shape", digests.SUFFIXES)
def test_a_digest_is_read_and_repeats_its_fragments(tmp_path, shape):
    mh.convert(io.BytesIO("".join(digests.library(shape, 200)).encode()), tmp_path / "a.h5")
    with mh.open(tmp_path / "a.h5") as library:
        mz = library.peak_batch(library.keys()).mz
        assert len(library) == 200
        assert 60 < len({spectrum.peptide for spectrum in library}) < 150
    assert 0.3 < len(set(mz)) / len(mz) < 0.8


def test_each_look_up_is_checked_against_its_peer(tmp_path):
    (text := tmp_path / "a.txt").write_bytes(b"".join(workloads.library("predicted", 60)))
    jobs = [job._replace(items=[job.items[0][:3]]) for job in lookups.jobs(text)]
    assert [len(lookups.measured(job)) for job in jobs] == [2] * 9
    with pytest.raises(RuntimeError, match="another answer"):
        lookups.measured(jobs[0]._replace(theirs=lambda key: jobs[0].theirs(key % 60 + 1)))


def test_a_page_is_filled_in_place_and_shows_a_miss(tmp_path):
    (page := tmp_path / "page.md").write_text("a\n<!-- t -->\nold\n<!-- /t -->\nb\n")
    target = report.Target("Speed", "x", 2.5, {"x": (2, 5)}, higher_is_better=True)
    report.fill(page, {"t": target.cell()})
    filled = "2.50 (floor ≥ 2, aim ≥ 5 **missed**)"
    assert page.read_text("utf-8") == f"a\n<!-- t -->\n{filled}\n<!-- /t -->\nb\n"
