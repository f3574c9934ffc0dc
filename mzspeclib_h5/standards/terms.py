"""The terms that the package itself gives a meaning to."""

FORMAT_VERSION = "MS:1003186"
LIBRARY_IDENTIFIER = "MS:1003187"
LIBRARY_NAME = "MS:1003188"
SET_NAME = "MS:1003212"

SPECTRUM_KEY = "MS:1003237"
CLUSTER_KEY = "MS:1003267"
SPECTRUM_NAME = "MS:1003061"
NUMBER_OF_PEAKS = "MS:1003059"
PEAK_ATTRIBUTE = "MS:1003254"
ANNOTATION_FORMAT = "MS:1003103"
MZPAF = "MS:1003104"
MIXTURE_MEMBERS = "MS:1003163"

UNIT = "UO:0000000"
OTHER_NAME = "MS:1003275"
OTHER_VALUE = "MS:1003276"

SELECTED_ION_MZ = "MS:1000744"
CHARGE = "MS:1000041"
STRIPPED_SEQUENCE = "MS:1000888"
PROFORMA_ION = "MS:1003270"
USI = "MS:1003063"
USIS = (USI, "MS:1003299")  # of the spectrum, and of its contributing replicates

# Where several terms can say the same thing, in the order that we prefer them.
PRECURSOR_MZ = ("MS:1003208", SELECTED_ION_MZ, "MS:1003053")
PROFORMA = (PROFORMA_ION, "MS:1003169")
RETENTION_TIME = ("MS:1000894", "MS:1000016", "MS:1000896")

# Terms whose value may be the keys of spectra in the same library. The standard's prose has
# MS:1003297 for the contributing replicates, and the vocabulary MS:1003298.
CLUSTER_MEMBER_KEYS = "MS:1003268"
SPECTRUM_REFERENCES = (
    CLUSTER_MEMBER_KEYS,
    "MS:1003259",  # related spectrum keys
    "MS:1003263",  # similar spectrum keys
    "MS:1003297",
    "MS:1003298",
    "MS:1003322",  # spectrum cluster best representative
    "MS:1003323",  # spectrum cluster consensus spectrum
)
