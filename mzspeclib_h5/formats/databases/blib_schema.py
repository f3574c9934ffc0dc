"""BiblioSpec's schema, as `BlibMaker.cpp` and `BlibFilter.cpp` of ProteoWizard create it."""

# By the id of its type: BiblioSpec's name for a kind of ion mobility, and our key.
MOBILITY_TYPES = {
    0: ("none", None),
    1: ("driftTime(msec)", "DriftTime"),
    2: ("inverseK0(Vsec/cm^2)", "InverseReducedIonMobility"),
    3: ("compensation(V)", "CompensationVoltage"),
}

# A blib's times are in minutes, and Skyline compares them within a source file. We write those that
# are on another scale under source files of these names, each here with the key of its times.
IRT_FILE, UNITLESS_FILE = "normalized retention times", "retention times of unknown unit"
TIME_KEYS = {IRT_FILE: "iRT", UNITLESS_FILE: "RetentionTime"}
UNKNOWN_FILE = "UNKNOWN"  # as BiblioSpec itself calls it

VERSION = 11
_ID = "id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
_MOBILITY = (
    "ionMobility REAL, collisionalCrossSectionSqA REAL, ionMobilityHighEnergyOffset REAL, "
    "ionMobilityType TINYINT"
)
_TIMES = "retentionTime REAL, startTime REAL, endTime REAL"
TABLES = {
    "LibInfo": (
        "libLSID TEXT, createTime TEXT, numSpecs INTEGER, majorVersion INTEGER, "
        "minorVersion INTEGER"
    ),
    "RefSpectra": (
        f"{_ID}, peptideSeq VARCHAR(150), precursorMZ REAL, precursorCharge INTEGER, "
        "peptideModSeq VARCHAR(200), prevAA CHAR(1), nextAA CHAR(1), copies INTEGER, "
        f"numPeaks INTEGER, {_MOBILITY}, {_TIMES}, totalIonCurrent REAL, "
        "moleculeName VARCHAR(128), chemicalFormula VARCHAR(128), precursorAdduct VARCHAR(128), "
        "inchiKey VARCHAR(128), otherKeys VARCHAR(128), fileID INTEGER, SpecIDinFile VARCHAR(256), "
        "score REAL, scoreType TINYINT"
    ),
    "RefSpectraPeaks": "RefSpectraID INTEGER, peakMZ BLOB, peakIntensity BLOB",
    "RefSpectraPeakAnnotations": (
        f"{_ID}, RefSpectraID INTEGER NOT NULL, peakIndex INTEGER NOT NULL, name VARCHAR(256), "
        "formula VARCHAR(256), inchiKey VARCHAR(256), otherKeys VARCHAR(256), charge INTEGER, "
        "adduct VARCHAR(256), comment VARCHAR(256), mzTheoretical REAL NOT NULL, "
        "mzObserved REAL NOT NULL"
    ),
    "Modifications": f"{_ID}, RefSpectraID INTEGER, position INTEGER, mass REAL",
    "Proteins": f"{_ID}, accession VARCHAR(200)",
    "RefSpectraProteins": "RefSpectraId INTEGER NOT NULL, ProteinId INTEGER NOT NULL",
    "RetentionTimes": (
        "RefSpectraID INTEGER, RedundantRefSpectraID INTEGER, SpectrumSourceID INTEGER, "
        f"{_MOBILITY}, {_TIMES}, score REAL, bestSpectrum INTEGER"
    ),
    "SpectrumSourceFiles": (
        f"{_ID}, fileName VARCHAR(512), idFileName VARCHAR(512), cutoffScore REAL, "
        "workflowType TINYINT"
    ),
    "ScoreTypes": "id INTEGER PRIMARY KEY, scoreType VARCHAR(128), probabilityType VARCHAR(128)",
    "IonMobilityTypes": "id INTEGER PRIMARY KEY, ionMobilityType VARCHAR(128)",
}
INDEXES = {
    "idxPeptide": "RefSpectra (peptideSeq, precursorCharge)",
    "idxPeptideMod": "RefSpectra (peptideModSeq, precursorCharge)",
    "idxMoleculeName": "RefSpectra (moleculeName, precursorAdduct)",
    "idxInChiKey": "RefSpectra (inchiKey, precursorAdduct)",
    "idxRefIdPeaks": "RefSpectraPeaks (RefSpectraID)",
    "idxRefIdPeakAnnotations": "RefSpectraPeakAnnotations (RefSpectraID)",
    # Not BiblioSpec's, but readers look these up for each spectrum.
    "idxRefIdModifications": "Modifications (RefSpectraID)",
    "idxRefIdRetentionTimes": "RetentionTimes (RefSpectraID)",
}
