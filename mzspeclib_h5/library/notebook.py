"""A library in a notebook."""

from ..hdf5.reader import Reader
from ..model import markup
from .advice import SMALL
from .summary import summarize
from .summary_text import headline, overview
from .table import Tabulator

_FIRST_ROWS = 5
_COLUMNS = ["key", "name", "precursor_mz", "precursor_charge", "number_of_peaks"]


def library_html(reader: Reader) -> str:
    summary, count = summarize(reader, SMALL), reader.spectra.count
    first = Tabulator(reader, _COLUMNS).whole(range(min(count, _FIRST_ROWS))).to_pylist()
    header = [(a.name, a.value) for a in reader.header.attributes]
    terms = [*summary["terms"].items(), *summary["other_attributes"].items()]
    return markup.card(
        f"{reader.name}: {count:,} spectra",
        markup.table(overview(summary), [headline(summary), ""]),
        markup.table([list(row.values()) for row in first], _COLUMNS),
        markup.folded("Library attributes", markup.table(header)),
        markup.folded("Terms and other attributes", markup.table(terms, ["name", "spectra"])),
    )
