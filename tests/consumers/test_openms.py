"""OpenMS loads our tables and our MSP, and finds the library in them."""

import csv
from collections import defaultdict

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
from legacy_support import peaks, warned

import mzspeclib_h5 as mh
from mzspeclib_h5.model.proteins import accessions
from mzspeclib_h5.standards.peptidoform import C_TERMINUS, N_TERMINUS


@pytest.fixture(scope="module")
def oms():
    return program("pyopenms")


def loaded(oms, path):
    """By its id, each peptide or compound with its transitions and its mobility."""
    experiment, transitions = oms.TargetedExperiment(), defaultdict(list)
    oms.TransitionTSVFile().convertTSVToTargetedExperiment(str(path), experiment)
    for one in experiment.getTransitions():
        transitions[one.getPeptideRef() or one.getCompoundRef()].append(one)
    # Python is not shown the mobility, so OpenMS writes out what it has read.
    oms.TransitionTSVFile().convertTargetedExperimentToTSV(f"{path}.back.tsv", experiment)
    with open(f"{path}.back.tsv", encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        mobility = {row["TransitionGroupId"]: float(row["PrecursorIonMobility"]) for row in rows}
    return {
        target.id.removeprefix("DECOY_"): (target, transitions[target.id], mobility[target.id])
        for target in [*experiment.getPeptides(), *experiment.getCompounds()]
    }


def shifts_in(sequence):
    placed = [(at, sequence.getResidue(at).getModification()) for at in range(sequence.size())]
    placed += [(0, sequence.getNTerminalModification())]
    placed += [(sequence.size(), sequence.getCTerminalModification())]
    return shifts([(at, one.getDiffMonoMass()) for at, one in placed if one], sequence.size())


def sequence_of(oms, peptide):
    return oms.AASequence.fromString(peptide.getMetaValue("full_peptide_name"))


def check_precursor(oms, peptide, transitions, mobility, spectrum):
    assert (peptide.sequence, peptide.getChargeState()) == (
        spectrum.peptide,
        spectrum.precursor_charge,
    )
    assert {one.getPrecursorMZ() for one in transitions} == {spectrum.precursor_mz}
    assert shifts_in(sequence_of(oms, peptide)) == shifts_of(spectrum)
    assert mobility == pytest.approx(spectrum.ion_mobility or -1)
    assert peptide.getRetentionTime() == time_of(spectrum, seconds_in_unit=1)


def is_decoy(oms, transition):
    return transition.getDecoyTransitionType() == oms.DecoyTransitionType.DECOY


def ion_in(oms, transition):
    """Series, ordinal, loss and charge. OpenMS has a loss's formula only in the annotation."""
    if not (found := transition.getProduct().getInterpretationList()):
        return None
    types = oms.Residue.ResidueType
    series = {getattr(types, f"{letter.upper()}Ion"): letter for letter in "abcxyz"}
    loss = transition.getMetaValue("annotation").partition("^")[0].partition("-")[2]
    assert found[0].hasCVTerm("MS:1001524") == bool(loss)
    return series[found[0].iontype], found[0].ordinal, loss, transition.getProductChargeState()


def mz_of(oms, sequence, series, ordinal, loss, charge):
    part = sequence.getPrefix(ordinal) if series == "b" else sequence.getSuffix(ordinal)
    mass = part.getMonoWeight(getattr(oms.Residue.ResidueType, f"{series.upper()}Ion"), charge)
    return (mass - oms.EmpiricalFormula(loss).getMonoWeight()) / charge


@pytest.mark.parametrize("suffix", [".tsv", ".csv"])
def test_the_openswath_dialect(oms, library, suffix):
    found = loaded(oms, library.exported(suffix, dialect="openswath"))
    assert found
    for spectrum in library.spectra:
        if str(spectrum.key) not in found:
            assert not must_be_searchable(spectrum)
            continue
        peptide, transitions, mobility = found[str(spectrum.key)]
        check_precursor(oms, peptide, transitions, mobility, spectrum)
        assert list(peptide.protein_refs) == spectrum.proteins
        detecting = [one for one in transitions if one.isDetectingTransition()]
        assert {is_decoy(oms, one) for one in detecting} <= {spectrum.is_decoy}

        rows = {(t.getProductMZ(), t.getLibraryIntensity(), ion_in(oms, t)) for t in transitions}
        own = zip(peaks(spectrum), stated_ions(spectrum), strict=True)
        stated = {(*peak, ion) for peak, ion in own if ion}
        assert stated <= rows
        assert {row[:2] for row in rows} <= set(peaks(spectrum))
        sequence = sequence_of(oms, peptide)
        for mz, _, ion in rows - stated:
            if ion:  # which we have worked out
                assert mz_of(oms, sequence, *ion) == pytest.approx(mz, rel=21e-6)


def test_the_plain_table(oms, library):
    """OpenMS demands a time and a fragment on every row, and the plain table invents neither."""
    spectra = [s for s in library.spectra if s.retention_time is not None and len(s.mz)]
    found = loaded(oms, target := library.exported(".tsv", spectra))
    with open(target, encoding="utf-8") as file:  # OpenMS prefers this column of a source's
        has_names = "ProteinName" in file.readline().split()
    for (peptide, transitions, mobility), spectrum in zip(found.values(), spectra, strict=True):
        check_precursor(oms, peptide, transitions, mobility, spectrum)
        assert has_names or accessions(";".join(peptide.protein_refs)) == spectrum.proteins
        assert [(t.getProductMZ(), t.getLibraryIntensity()) for t in transitions] == peaks(spectrum)


def is_for_msp_file(spectrum):
    """MSPFile wants names, and takes any modification of an end residue for the terminus's.

    It refuses NIST's own files for that.
    """
    form = form_of(spectrum)
    for one in form.modifications:
        entry, index = form.in_unimod(one), form.index_of(one.place)
        ends = [end for end in (N_TERMINUS, C_TERMINUS) if index == form.index_of(end)]
        if not entry or any(entry.rank(form.sites(end)) is None for end in ends):
            return False
    return True


def test_msp(oms, library):
    spectra = list(filter(is_for_msp_file, library.spectra))
    ids, experiment = oms.PeptideIdentificationList(), oms.MSExperiment()
    oms.MSPFile().load(library.exported(".msp", spectra), ids, experiment)
    for identified, read, spectrum in zip(ids, experiment, spectra, strict=True):
        (hit,) = identified.getHits()
        assert hit.getSequence().toUnmodifiedString() == spectrum.peptide
        assert hit.getCharge() == spectrum.precursor_charge
        assert shifts_in(hit.getSequence()) == shifts_of(spectrum)
        if library.source_format != ".msp":  # or else the source's own MW comes back
            (precursor,) = read.getPrecursors()
            assert precursor.getMZ() == pytest.approx(
                hit.getSequence().getMZ(hit.getCharge()), abs=0.003
            )
        mz, intensity = read.get_peaks()
        assert mz == pytest.approx(spectrum.mz, rel=1e-6)
        assert intensity == pytest.approx(spectrum.intensity, rel=1e-6)


def test_the_flags_of_each_transition_come_back(oms, samples, tmp_path):
    def flags(path):
        experiment = oms.TargetedExperiment()
        oms.TransitionTSVFile().convertTSVToTargetedExperiment(str(path), experiment)
        return sorted(
            (
                *(
                    t.getPrecursorMZ(),
                    t.getProductMZ(),
                    is_decoy(oms, t),
                    t.isDetectingTransition(),
                ),
                *(t.isIdentifyingTransition(), t.isQuantifyingTransition()),
                t.getMetaValue("Peptidoforms") or "",
            )
            for t in experiment.getTransitions()
        )

    for source in (
        samples.parent / "cases/peptides/openswath_ipf.tsv",
        samples / "legacy/TargetedFileConverter_8_input.tsv",
    ):
        warned(mh.convert, source, tmp_path / "x.h5", force=True)
        for dialect in (None, "openswath"):
            warned(mh.convert, tmp_path / "x.h5", tmp_path / "x.tsv", dialect=dialect, force=True)
            assert flags(tmp_path / "x.tsv") == flags(source)


@pytest.mark.parametrize(
    "text",
    [
        "[Acetyl]-M[Oxidation]AK-[Amidated]",
        "Q[Gln->pyro-Glu]AK[Label:13C(6)15N(2)][Acetyl]R",
        "[+12.3456]-AA[Phospho]K[Formula:C7H5N3]-[Methyl]",
        "<[TMTpro]@K,N-term>AC[+57.021]N[Glycan:HexNAc2Hex9]K",
    ],
)
def test_rare_modifications(oms, tmp_path, text):
    spectrum = mh.Spectrum(
        mz=[100], intensity=[1], annotations=["b1"], analytes={"MS:1003270": f"{text}/2"}
    )
    with mh.create(tmp_path / "x.h5") as writer:
        writer.write(spectrum)
    warned(mh.convert, tmp_path / "x.h5", tmp_path / "x.tsv", dialect="openswath")
    ((peptide, (transition,), _),) = loaded(oms, tmp_path / "x.tsv").values()
    sequence = sequence_of(oms, peptide)
    assert shifts_in(sequence) == shifts_of(spectrum)
    assert transition.getPrecursorMZ() == pytest.approx(sequence.getMZ(2), abs=0.001)


@pytest.mark.parametrize("suffix", ["tsv", "csv"])
def test_compounds(oms, samples, tmp_path, suffix):
    """Their names have commas, and OpenMS knows no quotes."""
    source = samples / "legacy/RECETOX_Exposome_pesticides_HR_MS_20220323.msp"
    warned(mh.convert, source, tmp_path / "x.h5")
    warned(mh.convert, source, tmp_path / f"x.{suffix}", dialect="openswath")
    found = loaded(oms, tmp_path / f"x.{suffix}")
    with mh.open(tmp_path / "x.h5") as compounds:
        for spectrum in compounds:
            compound, transitions, _ = found[str(spectrum.key)]
            assert compound.molecular_formula == (spectrum.formula or "")
            assert compound.getRetentionTime() == time_of(spectrum, seconds_in_unit=1)
            assert [(t.getProductMZ(), t.getLibraryIntensity()) for t in transitions] == peaks(
                spectrum
            )
