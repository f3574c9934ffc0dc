"""The reference `mzspeclib` loads our MSP, and pyteomics our MGF. Both find the library in them."""

import re
from pathlib import Path

import pytest
from consumer_support import form_of, library, shifts, shifts_of, stated_ions  # noqa: F401
from interop_support import offline  # noqa: F401
from legacy_support import peaks
from peptide_support import their_peptide

from mzspeclib_h5.model.proteins import accessions


def shifts_in(text):
    peptide = their_peptide(text)
    tags = [peptide.n_term, *(tags for _, tags in peptide.sequence), peptide.c_term]
    placed = [(at - 1, tag.mass) for at, own in enumerate(tags) for tag in own or ()]
    return shifts(placed, len(peptide.sequence))


def is_for_the_reference(spectrum):
    """It cuts a name such as `Gln->pyro-Glu` short, and passes over a mass or NIST's `M(O)`."""
    if "(O)" in (spectrum.name or ""):
        return False
    form = form_of(spectrum)
    entries = map(form.in_unimod, form.modifications)
    return all(entry and re.fullmatch(r"[\w-]+", entry.name) for entry in entries)


def number(text):
    return None if text is None else pytest.approx(float(str(text).split()[0]))


def own_time(spectrum):
    time = spectrum.retention_time
    return None if time == spectrum.normalized_retention_time else time


def fields_of(read):
    """The reference's terms and other attributes, by name."""
    found = [
        (a.key.partition("|")[2], a.value)
        for a in (*read.attributes, *read.analytes["1"].attributes)
    ]
    names, values = (
        [v for k, v in found if k == f"other attribute {part}"] for part in ("name", "value")
    )
    return dict(zip(names, values, strict=False)) | dict(reversed(found))


def test_the_reference_reads_msp(library):
    from benchmarks.reference import MemoryIndex, mzspeclib, quiet

    if not (spectra := list(filter(is_for_the_reference, library.spectra))):
        return
    target, is_own = Path(library.exported(".msp", spectra)), library.source_format == ".msp"
    if is_own:  # the source's own MW comes back, and the reference fails on some
        target.write_text(re.sub(r"(?m)^MW:.*\n", "", target.read_text()))
    with quiet():
        reader = mzspeclib.backends.MSPSpectralLibrary(str(target), index_type=MemoryIndex)
        found = list(reader.read())
    for read, spectrum in zip(found, spectra, strict=True):
        stated = fields_of(read)
        assert [tuple(peak[:2]) for peak in read.peak_list] == peaks(spectrum)
        assert stated["stripped peptide sequence"] == spectrum.peptide
        assert read.precursor_charge == spectrum.precursor_charge
        assert stated["selected ion m/z"] == spectrum.precursor_mz
        assert shifts_in(stated["proforma peptidoform ion notation"]) == shifts_of(spectrum)
        for peak, ion in zip(read.peak_list, stated_ions(spectrum), strict=True):
            if ion and not ion[2] and hasattr(first := peak[2][0], "position"):
                assert (first.series, first.position, "", first.charge) == ion
        if not is_own:  # or else the keys are the source's
            assert accessions(str(stated.get("protein accession", ""))) == spectrum.proteins
            assert (stated.get("Decoy") == 1) == spectrum.is_decoy
            assert number(stated.get("iRT")) == spectrum.normalized_retention_time
            time = stated.get("retention time", stated.get("RetentionTime"))
            assert own_time(spectrum) in (None, number(time))
            assert number(stated.get("InverseReducedIonMobility")) == spectrum.ion_mobility


def test_pyteomics_reads_mgf(library):
    from pyteomics import mgf

    with mgf.read(library.exported(".mgf"), use_index=False) as reader:
        found = list(reader)
    for read, spectrum in zip(found, library.spectra, strict=True):
        stated = read["params"]
        assert list(zip(read["m/z array"], read["intensity array"], strict=True)) == peaks(spectrum)
        assert stated["pepmass"][0] == spectrum.precursor_mz
        assert list(stated["charge"]) == [spectrum.precursor_charge]
        if library.source_format == ".mgf":  # whose own keys come back
            assert stated["title"] == spectrum.name
            continue
        assert shifts_in(stated["seq"]) == shifts_of(spectrum)
        assert stated.get("protein", "") == ";".join(spectrum.proteins)
        assert (stated.get("decoy") == "1") == spectrum.is_decoy
        assert number(stated.get("irt")) == spectrum.normalized_retention_time
        assert number(stated.get("inversereducedionmobility")) == spectrum.ion_mobility
        if time := own_time(spectrum):
            seconds = {"second": 1, "minute": 60}.get(spectrum.retention_time_unit)
            assert number(stated["rtinseconds" if seconds else "retentiontime"]) == time * (
                seconds or 1
            )
