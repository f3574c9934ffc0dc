"""BiblioSpec's schema, as far as its reader and its writer must agree on it."""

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
