"""`info`: show what a library holds."""

import json
from typing import Annotated, Any

from typer import Option

from mzspeclib_h5.errors import Notes

from . import options as o
from .terminal import cell, print_columns, say

_SHOWN_ATTRIBUTES = 12


def info(
    file: o.File,
    sample: Annotated[
        int, Option(metavar="N", min=1, help="Summarize a sample of at most this many spectra.")
    ] = 20_000,
    whole: Annotated[
        bool, Option("--whole", help="Summarize all spectra, however many there are.")
    ] = False,
    as_json: o.Json = False,
    encoding: o.Encoding = None,
) -> None:
    """Show what a library holds, and where its bytes go."""
    from mzspeclib_h5.library.any_format import as_hdf5
    from mzspeclib_h5.library.info import describe

    notes = Notes()
    with as_hdf5(file, notes, encoding) as (container, is_converted):
        facts = describe(container, is_converted, None if whole else sample, notes)
    notes.warn()
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _print_facts(facts)


def _print_facts(facts: dict[str, Any]) -> None:
    rows = [("file", facts["file"])]
    rows += [(name, f"{facts[name]:,}") for name in ("spectra", "peaks", "clusters")]
    rows += [
        (f"{kind} sets", ", ".join(names))
        for kind, names in facts["attribute_sets"].items()
        if names
    ]
    if "bytes" in facts:
        rows.append(("layout", f"{facts['layout_version']}, {facts['profile']}"))
        rows += [("written by", facts["software"]), ("size", f"{facts['bytes']:,} bytes")]
    print_columns([(label, cell(value)) for label, value in rows])
    if attributes := facts["attributes"]:
        print("\nLibrary attributes")
        shown = attributes[:_SHOWN_ATTRIBUTES]
        print_columns([("", cell(a["name"]), _shortened(cell(a["text"]))) for a in shown])
        if len(attributes) > len(shown):
            print(f"  and {len(attributes) - len(shown):,} more, which --json shows")
    if (summary := facts["summary"]) and summary["spectra"]:
        say(f"\n{summary}")
        if summary["examined"] < summary["spectra"]:
            print("\nThese counts are those of the sample. --whole counts all spectra.")
    if "bytes" in facts:
        print("\nWhere the bytes go")
        parts = facts["bytes_by_part"].items()
        print_columns(
            [("", part, f"{n:,}", f"{n / facts['bytes']:.1%}") for part, n in parts], (2, 3)
        )


def _shortened(text: str) -> str:
    return text if len(text) <= 72 else text[:69] + "..."
