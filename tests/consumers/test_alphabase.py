"""alphabase loads our tables in DIA-NN's dialect, and finds the library in them."""

import warnings

import pytest
from consumer_support import (
    form_of,
    library,  # noqa: F401
    must_be_searchable,
    program,
    shifts,
    shifts_of,
    stated_ions,
    time_of,
)
from legacy_support import pairs

LOSSES = {"": "", "H2O": "_H2O", "NH3": "_NH3", "H3PO4": "_modloss"}
KINDS = {
    f"{series}{word}_z{charge}": (series, loss, charge)
    for series in "by"
    for loss, word in LOSSES.items()
    for charge in (1, 2, 3)
}


@pytest.fixture(scope="module")
def reader():
    class Reader(program("alphabase.spectral_library.reader").LibraryReaderBase):
        def _translate_decoy(self):
            """As it comes, it takes only MaxQuant's "-" for a decoy, also in DIA-NN's own files."""

    with warnings.catch_warnings(action="ignore"):
        reader = Reader(list(KINDS))
    reader._keep_decoy = True
    return reader


def shifts_in(row):
    masses = program("alphabase.constants.modification").MOD_MASS
    placed = zip(row.mod_sites.split(";"), row.mods.split(";"), strict=True) if row.mods else []
    return shifts(
        [(row.nAA if at == "-1" else int(at) - 1, masses[m]) for at, m in placed], row.nAA
    )


def is_named(spectrum):
    """alphabase passes over a peptide with a modification that has only a mass."""
    form = form_of(spectrum)
    return all(map(form.in_unimod, form.modifications))


def is_of(row, spectrum):
    return (
        (row.sequence, row.charge) == (spectrum.peptide, spectrum.precursor_charge)
        and row.precursor_mz == pytest.approx(spectrum.precursor_mz, rel=1e-7)
        and shifts_in(row) == shifts_of(spectrum)
        and row.decoy == spectrum.is_decoy
        and row.rt == time_of(spectrum, seconds_in_unit=60)
        and getattr(row, "mobility", 0) == pytest.approx(spectrum.ion_mobility or 0)
        and getattr(row, "proteins", "") == ";".join(spectrum.proteins)
        and getattr(row, "uniprot_ids", "") == ";".join(spectrum.proteins)
    )


def fragments_in(reader, row):
    """By ion, the m/z that alphabase computes and the intensity that it has read."""
    rows = slice(row.frag_start_idx, row.frag_stop_idx)
    mz, intensity = reader.fragment_mz_df[rows], reader.fragment_intensity_df[rows]
    return {
        (series, at + 1 if series == "b" else row.nAA - 1 - at, loss, charge): peak
        for kind, (series, loss, charge) in KINDS.items()
        for at, peak in enumerate(zip(mz[kind].tolist(), intensity[kind].tolist(), strict=True))
        if peak[1]
    }


def check_fragments(found, spectrum):
    names = [name for key, name in pairs(spectrum.attributes) if key.startswith("peak column")]
    columns = dict(zip(names, spectrum.peak_columns, strict=False))
    detects = columns.get("DetectingTransition", "1" * len(spectrum.mz))
    given = zip(stated_ions(spectrum), spectrum.intensity, detects, strict=True)
    stated = [(ion, height) for ion, height, flag in given if ion and height and flag == "1"]
    heights = []
    for ion, (mz, height) in found.items():
        own = [height for one, height in stated if one == ion]
        if ion not in dict(stated):  # so we have worked it out
            own = spectrum.intensity[abs(spectrum.mz - mz) <= 21e-6 * mz].tolist()
        assert own, ion
        heights.append((height, own))
    assert {ion for ion, _ in stated if (ion[0], *ion[2:]) in KINDS.values()} <= found.keys()
    scales = next(own for height, own in heights if height == 1)
    assert any(
        all(pytest.approx(height * scale, rel=1e-5) in own for height, own in heights)
        for scale in scales
    )


@pytest.mark.parametrize("suffix", [".tsv", ".parquet"])
def test_the_diann_dialect(reader, library, suffix):
    target = library.exported(suffix, dialect="diann")
    wanted = [spectrum for spectrum in library.spectra if is_named(spectrum)]
    if not wanted:
        with (
            pytest.raises(ValueError, match="at least one array"),
            warnings.catch_warnings(action="ignore"),
        ):
            reader.import_file(target)
        return
    with warnings.catch_warnings(action="ignore"):
        reader.import_file(target)
    rows, seen = list(reader.precursor_df.itertuples()), set()
    for row in rows:
        spectra = [spectrum for spectrum in wanted if is_of(row, spectrum)]
        assert spectra, row
        seen |= {spectrum.key for spectrum in spectra}
        if len(spectra) == 1:  # or else it has pooled them, as DIA-NN does
            check_fragments(fragments_in(reader, row), spectra[0])
    assert {spectrum.key for spectrum in wanted if must_be_searchable(spectrum)} <= seen
