"""What is not read is refused by name, with the way in. What is read is never taken for it."""

import gzip
import io
import json
import struct

import h5py
import pytest
from legacy_support import load
from support import files

import mzspeclib_h5 as mh
from mzspeclib_h5.errors import Notes
from mzspeclib_h5.formats import refusals
from mzspeclib_h5.formats.source import Source

GNPS = {"spectrum_id": "X1", "Compound_Name": "A", "peaks_json": "[[80.5,10.0]]"}
MZMINE = {"compound_name": "A", "precursor_mz": 201.1, "peaks": [[80.5, 10]]}
MONA = {"compound": [{"names": [{"name": "A"}], "metaData": []}], "spectrum": "80.5:10 120.25:100"}
MASSBANK = """\
ACCESSION: MSBNK-X-XX000001
RECORD_TITLE: Examplin; LC-ESI-QTOF; MS2
CH$NAME: Examplin
MS$FOCUSED_ION: PRECURSOR_M/Z 199.05
PK$NUM_PEAK: 1
PK$PEAK: m/z int. rel.int.
  80.5 10 100
//
"""
MOLECULE = "Examplin\n  X\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    0.0 0.0 0.0 C\nM  END\n"
SDF = f"{MOLECULE}>  <PRECURSOR M/Z>\n201.1\n\n>  <MASS SPECTRAL PEAKS>\n80.5 10\n\n$$$$\n"
GYM = "identifier\tmzs\tintensities\tprecursor_mz\nID01\t80.5,120.25\t0.1,1.0\t201.1\n"
PEAKS = (
    "m/z\tz\trt (seconds)\tSequence (backbone)\tModifications\tPeaks Count\tPeaks List\n"
    "402.72672\t2\t1290\tTSEAGLVK\t\t2\t147.1128:1.0:y1;246.1812:0.5:y2\n"
)


def as_csv(table):
    return "".join('"' + line.replace("\t", '","') + '"\n' for line in table.splitlines())


TEXTS = {
    "GNPS.*MGF": [json.dumps([GNPS]), json.dumps({"spectruminfo": GNPS}, indent=2)],
    "mzmine.*MSP": [f"{json.dumps(MZMINE)}\n" * 2, json.dumps([MZMINE], indent=1).upper()],
    "MoNA.*MSP": [json.dumps([MONA], indent=2), f"[\n{json.dumps(MONA)},\n{json.dumps(MONA)}]"],
    "MassBank record.*MSP": [MASSBANK, MASSBANK * 2, MASSBANK.partition("\n")[2]],
    "SDF.*MSP": [SDF, MOLECULE.replace("V2000", "V3000"), SDF.replace(MOLECULE, "A\n\n\nM  END\n")],
    "MassSpecGym.*MGF": [GYM, as_csv(GYM), GYM.replace("identifier\t", "").title()],
    "PEAKS library.*MSP": [PEAKS, as_csv(PEAKS), f"A title\n{PEAKS.lower()}"],
    "TraML.*TSV": ['<?xml version="1.0"?>\n<TraML version="1.0.0">'],
}
SAVINGS = [
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: gzip.compress(text.encode()),
]


@pytest.mark.parametrize("message", TEXTS)
def test_text_of_other_programs(message):
    for text in TEXTS[message]:
        for save in SAVINGS:
            with pytest.raises(mh.FormatError, match=message):
                mh.convert(io.BytesIO(save(text)), io.BytesIO(), to="text")


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (struct.pack("<5i", -3, 1, 1, 1, 0), "DIA-NN.*speclib.*parquet"),
        (struct.pack("<5i", -2, 0, 0, 1, 0), "DIA-NN"),  # which starts like UTF-16
        (struct.pack("<4i", 1, 0, 1, 7) + b"lib.tsv", "DIA-NN"),
        (struct.pack("<2i", 5, 0) + b"raw.splib\n", "SpectraST.*sptxt"),
        (b"", "none of mzSpecLib"),
    ],
)
def test_binary_files_of_other_programs(tmp_path, start, message):
    with pytest.raises(mh.FormatError, match=message):
        load(tmp_path, start + bytes(100))


def test_the_speclib_sample(samples, tmp_path):
    for path in files(samples, "*/*.speclib"):
        with pytest.raises(mh.FormatError, match="DIA-NN"):
            load(tmp_path, path)


def test_the_hdf_of_alphabase(tmp_path):
    with h5py.File(path := tmp_path / "speclib.hdf", "w") as file:
        file["library/precursor_df/precursor_mz"] = [402.7]
    for attempt in (mh.open, mh.verify, lambda path: load(tmp_path, path)):
        with pytest.raises(mh.FormatError, match=r"alphabase.*translate_to_tsv"):
            attempt(path)


@pytest.mark.parametrize("library", [[1], h5py.ExternalLink("speclib.hdf", "library")])
def test_other_hdf5_is_not_taken_for_alphabase(tmp_path, library):
    with h5py.File(tmp_path / "speclib.hdf", "w") as file:
        file["library/precursor_df/precursor_mz"] = [402.7]
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["library"] = library
    with pytest.raises(mh.FormatError, match="another program's HDF5"):
        mh.open(tmp_path / "other.h5")


@pytest.mark.parametrize(
    "text",
    [
        "ACCESSION: X1\nRECORD_TITLE: A\nPK$NUM_PEAK: 1\nName: A\nNum Peaks: 1\n80.5 10\n",
        'Name: A\nComment: {"peaks_json": 1}\nColumns: x,mzs,intensities\nNum Peaks: 1\n80.5 10\n',
        "BEGIN IONS\nTITLE=x;mzs;intensities\n80.5 10\nEND IONS\n",
        "PrecursorMz,ProductMz,Intensity,mzs,intensities\n201.1,80.5,10,a,b\n",
        "Q1\tQ3\tIntensity\tPeaks Count\tPeaks List\n201.1\t80.5\t10\t1\ta\n",
        f'PrecursorMz,ProductMz,Intensity,Structure\n201.1,80.5,10,"{SDF}"\n',
        json.dumps({"attributes": [], "mzs": [80.5], "intensities": [10], **MZMINE}),
    ],
)
@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
def test_a_library_that_quotes_another_format_is_read(tmp_path, text):
    assert [spectrum.mz.tolist() for spectrum in load(tmp_path, text)] == [[80.5]]


def test_no_other_sample_is_refused(samples):
    refused = []
    for path in files(samples, "[lo]*/*") + files(samples, "mzspeclib/*"):
        with Source(path, Notes()) as source:
            refused += [path.suffix] if refusals.reason(source) else []
    assert refused == [".speclib"]
