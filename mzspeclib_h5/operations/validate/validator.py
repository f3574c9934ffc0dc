"""Does a library's content obey the standard? Batches are checked on all cores, then added up."""

import os
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ...errors import DamagedFileError, FormatError, collected_warnings
from ...formats import registry
from ...formats.source import Progress, Source
from ...model import batch_sets
from ...model.batch import Batch, Part, Stream
from ...model.inheritance import Header, Kind
from ...standards import obo, vocabulary
from ...standards.vocabulary import Vocabulary
from ...system.locations import Location, StorageOptions, name_of, with_options
from ...system.threads import ordered_map
from . import attributes, header, peaks, precursors, sections
from .breaches import of_attributes
from .keys import Ledger, Links
from .report import Finding, Tally, Validation, finding
from .rules import Breach, Rule


class _Checked(NamedTuple):
    findings: list[Finding]
    links: Links
    part: Part | None


def validate(
    source: Location,
    *,
    cv: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
    storage_options: StorageOptions = None,
) -> Validation:
    """Check a library in any readable format against the rules of mzSpecLib 1.0.

    Input that its reader refuses is a finding too, not an exception.

    Args:
        source: A path, a URL, a binary file, or "-" for standard input.
        cv: An OBO file with a newer PSI-MS or UO than the one in the package.
        encoding: The encoding of a text source, if it is not UTF-8, UTF-16 or Windows-1252.
        progress: Called with the work done and the total, which is None for a pipe.
        storage_options: fsspec's options for a URL, such as headers or keys. They are never shown.
    """
    source = with_options(source, storage_options)
    table = vocabulary.bundled() if cv is None else obo.read(cv)
    tally, ledger = Tally(), Ledger()
    try:
        with collected_warnings() as notes, Source(source, notes, encoding, progress) as opened:
            tally.add(_check_stream(registry.read(opened), table, ledger))
    except (FormatError, DamagedFileError) as error:
        name = name_of(source, pipe="standard input")
        tally.add([finding(Rule.UNREADABLE, str(error).removeprefix(f"{name}, "))])
    else:
        tally.add(ledger.check_whole())
    tally.add(ledger.check_keys())
    spectra, clusters = ledger.counts[Kind.SPECTRUM], ledger.counts[Kind.CLUSTER]
    return Validation(tally.findings(), spectra, clusters, dict(table.versions))


def _check_stream(stream: Stream, cv: Vocabulary, ledger: Ledger) -> Iterator[Finding]:
    yield from header.check(stream.header, cv)
    part = None
    for checked in ordered_map(partial(_check_batch, first=stream.header, cv=cv), stream.batches):
        if checked.part is not None and checked.part is not part:
            part = checked.part
            yield finding(Rule.SECOND_LIBRARY, f"line {part.line}: another <mzSpecLib>")
            yield from header.check(part.header, cv)
        yield from checked.findings
        ledger.add(checked.links)


def _check_batch(batch: Batch, first: Header, cv: Vocabulary) -> _Checked:
    own_header = batch.part.header if batch.part else first
    inherited = batch_sets.with_inherited(batch, own_header)
    findings = [
        finding(rule, f"{batch.place(entries[0])}: {example}", batch.kind, batch.keys[entries])
        for rule, entries, example in _breaches(batch, inherited, own_header, cv)
    ]
    return _Checked(findings, Links.of(inherited), batch.part)


def _breaches(batch: Batch, inherited: Batch, sets: Header, cv: Vocabulary) -> Iterator[Breach]:
    """An attribute is judged where it is written, so one in a set counts once."""
    yield from attributes.check(batch, cv)
    yield from of_attributes(Rule.SET_UNKNOWN, batch, batch_sets.unknown_claims(batch, sets))
    if batch.kind == Kind.SPECTRUM:
        analytes = sections.Analytes(batch)
        yield from sections.check(inherited, analytes)
        yield from precursors.check(inherited, analytes)
        yield from peaks.check(inherited, analytes)
