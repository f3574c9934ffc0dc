"""Make the table of Unimod facts that ships with the package.

To renew the table: python -m mzspeclib_h5.standards.unimod_xml unimod_tables.xml[.gz]
"""

import gzip
import sys
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

from .unimod import TABLE

_HEADER = """\
# Facts from Unimod, extracted by `python -m mzspeclib_h5.standards.unimod_xml`. Do not edit.
# Unimod, https://www.unimod.org, is published under the Design Science License.
# It has no release numbers, so the version is the day of its latest change.
# Columns: accession, name, monoisotopic mass, usual sites, rare sites, then any other names.
"""


def table(path: str) -> str:
    """The text of `unimod.tsv` for this export of Unimod's tables."""
    data = Path(path).read_bytes()
    root = ElementTree.fromstring(gzip.decompress(data) if path.endswith(".gz") else data)

    def rows(name: str) -> list[dict[str, str]]:
        return [row.attrib for row in root.iterfind(f"{{*}}{name}/{{*}}{name}_row")]

    positions = {row["record_id"]: row["position"] for row in rows("positions")}
    sites: dict[tuple[str, str], set[str]] = defaultdict(set)
    for row in rows("specificity"):
        site = _site(row["one_letter"], positions[row["position_key"]])
        sites[row["mod_key"], row["hidden"]].add(site)

    modifications = sorted(rows("modifications"), key=lambda row: int(row["record_id"]))
    lines = []
    for row in modifications:
        names = (
            " ".join(row.get(n, "").split()) for n in ("ex_code_name", "code_name", "full_name")
        )
        name, *others = dict.fromkeys(filter(None, names))
        usual, rare = sites[row["record_id"], "0"], sites[row["record_id"], "1"]
        places = " ".join(sorted(usual)), " ".join(sorted(rare - usual))
        lines.append("\t".join([row["record_id"], name, row["mono_mass"], *places, *others]) + "\n")
    version = max(row["date_time_modified"] for row in modifications)[:10]
    return "".join([_HEADER, f"# version {version}\n\n", *lines])


def _site(letter: str, position: str) -> str:
    """`K`, `N-term`, or `N-term:Q` for a residue that has to stand at that end."""
    terminus = position.rpartition(" ")[2]
    return f"{terminus}:{letter}" if len(letter) == 1 and terminus.endswith("-term") else letter


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    Path(TABLE).write_text(table(sys.argv[1]), "utf-8", newline="\n")
