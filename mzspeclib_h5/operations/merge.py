"""Several libraries as one, in which every entry means what it meant before."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..errors import DuplicateKeyError, FormatError, Notes, UsageError, collected_warnings, excerpt
from ..formats import registry
from ..formats.engines import engine_for
from ..formats.input_checks import note_oddities
from ..formats.printing import print_integers
from ..formats.source import Progress, Source
from ..model import batch_sets, strings
from ..model.attributes import Attribute
from ..model.batch import Batch, Stream
from ..model.batch_editing import with_texts
from ..model.header_merging import SetName, merge_headers
from ..model.inheritance import KEY_TERMS, Header, Kind
from ..model.ragged import Array
from ..model.references import DANGLING, look_up, references
from ..standards import terms
from ..system.locations import Location, StorageOptions, with_options
from .output import Output


def merge(
    sources: Iterable[Location],
    target: Location,
    *,
    renumber: bool = False,
    to: str | None = None,
    force: bool = False,
    portable: bool = False,
    smallest: bool = False,
    dialect: str | None = None,
    fragment_ppm: float | None = None,
    fragment_tolerance: float | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
    storage_options: StorageOptions = None,
) -> None:
    """Write libraries of any formats as one. The options are those of `convert`.

    Keys that clash are refused. With `renumber` the entries get the keys 1, 2, ..., and cluster
    members and cross-references follow them.
    """
    locations = [] if isinstance(sources, str | os.PathLike) else list(sources)
    if not locations:
        raise UsageError("merge needs a list of sources")
    if locations.count("-") > 1:
        raise UsageError("standard input can be read only once: give - as one source at most")
    locations = [with_options(one, storage_options) for one in locations]
    engine = engine_for(dialect, fragment_ppm, fragment_tolerance)
    output = Output(target, to, force, portable, locations, smallest=smallest, engine=engine)
    with collected_warnings() as notes, ExitStack() as stack:
        opened = [stack.enter_context(Source(one, notes, encoding, progress)) for one in locations]
        with output.open(notes) as write:
            write(merged(opened, renumber))


class _Library:
    """One of the libraries to merge. A source holds several if they were joined end to end."""

    def __init__(self, name: str, header: Header) -> None:
        self.name, self.header = name, header
        self.claims: set[SetName] = set()
        self.new_names: dict[SetName, str] = {}
        self._keys = {kind: [np.zeros(0, np.int64)] for kind in KEY_TERMS}

    def add(self, batch: Batch) -> None:
        self._keys[batch.kind].append(batch.keys)
        self.claims.update(batch_sets.claims(batch)[1])

    def keys(self, kind: Kind) -> Array:
        return np.concatenate(self._keys[kind])


def merged(sources: Sequence[Source], renumber: bool) -> Stream:
    """Reads the sources twice: for their headers, keys and claims, and then for their entries."""
    notes = sources[0].notes
    surveys = [_survey(source) for source in sources]
    libraries = [library for survey in surveys for library in survey.values()]
    header, new_names = merge_headers(
        [one.header for one in libraries], [one.claims for one in libraries]
    )
    for library, names in zip(libraries, new_names, strict=True):
        library.new_names = names
    keying = _NewKeys(libraries, notes) if renumber else _KeptKeys(libraries, notes)

    def batches() -> Iterator[Batch]:
        for source, survey in zip(sources, surveys, strict=True):
            for line, part in groupby(registry.read(source).batches, _first_line):
                library = survey[line]
                yield from keying.carry(
                    library, (_reclaimed(b, library, notes) for b in part if len(b))
                )

    return Stream(header, batches())


def _first_line(batch: Batch) -> int:
    return batch.part.line if batch.part else 0


def _survey(source: Source) -> dict[int, _Library]:
    """A source's libraries, by the line at which each starts."""
    source.keep()
    with source.quietly():  # the second reading will say it all again
        stream = registry.read(source)
        libraries = {0: _Library(source.name, stream.header)}
        for batch in stream.batches:
            if batch.part and batch.part.line not in libraries:
                line, header = batch.part
                libraries[line] = _Library(f"{source.name} from line {line}", header)
            libraries[_first_line(batch)].add(batch)
    return libraries


class _KeptKeys:
    def __init__(self, libraries: Sequence[_Library], notes: Notes) -> None:
        self._notes = notes
        for kind in (Kind.CLUSTER, Kind.SPECTRUM):
            self._all = keys = np.sort(
                np.concatenate([library.keys(kind) for library in libraries])
            )
            if (repeats := keys[1:][keys[1:] == keys[:-1]]).size:
                names = " and ".join(one.name for one in libraries if repeats[0] in one.keys(kind))
                raise DuplicateKeyError(
                    f"the {kind.noun} key {repeats[0]} is used twice, in {names}. "
                    "Keys must be unique: --renumber (renumber=True) gives new ones"
                )

    def carry(self, library: _Library, batches: Iterator[Batch]) -> Iterator[Batch]:
        own = np.sort(library.keys(Kind.SPECTRUM))
        for batch in batches:
            named = references(batch)
            dangles = look_up(self._all, named.keys) < 0
            named.note(self._notes, DANGLING, library.name, dangles)
            message = "a reference that dangled in its own library now names a spectrum of another"
            named.note(
                self._notes, message, library.name, ~dangles & (look_up(own, named.keys) < 0)
            )
            yield batch


class _NewKeys:
    def __init__(self, libraries: Sequence[_Library], notes: Notes) -> None:
        self._notes = notes
        self._given = dict.fromkeys(KEY_TERMS, 0)
        self._total = sum(len(library.keys(Kind.SPECTRUM)) for library in libraries)
        for library in libraries:
            for (_, name), attributes in library.header.sets.items():
                if any(a.accession in terms.SPECTRUM_REFERENCES for a in attributes):
                    raise FormatError(
                        f"{library.name}: the attribute set {excerpt(name)} names spectra by key, "
                        "which can't be renumbered: move that attribute into the entries"
                    )

    def carry(self, library: _Library, batches: Iterator[Batch]) -> Iterator[Batch]:
        keys = library.keys(Kind.SPECTRUM)
        order = np.argsort(keys, kind="stable")
        old, new = keys[order], np.append(self._given[Kind.SPECTRUM] + 1 + order, 0)
        repeated = np.append(old[1:] == old[:-1], [False, False])
        for batch in batches:
            named = references(batch)
            at = look_up(old, named.keys)
            # Left as it is, a key that dangled would come to name an unrelated spectrum.
            moved = named.keys + self._total * ((named.keys > 0) & (named.keys <= self._total))
            message = f"{DANGLING}; if its key is now in use, {self._total} was added to it"
            named.note(self._notes, message, library.name, at < 0)
            message = "a reference to a key that was used twice now names the first of them"
            named.note(self._notes, message, library.name, repeated[at])
            batch = with_texts(batch, named.rows, named.texts(np.where(at < 0, moved, new[at])))
            yield self._with_next_keys(batch)

    def _with_next_keys(self, batch: Batch) -> Batch:
        keys = self._given[batch.kind] + 1 + np.arange(len(batch))
        self._given[batch.kind] += len(batch)
        copies = batch.attributes.rows_of([KEY_TERMS[batch.kind]])
        texts = print_integers(keys[batch.entry_of(copies)])
        return replace(with_texts(batch, copies, texts), keys=keys)


def _reclaimed(batch: Batch, library: _Library, notes: Notes) -> Batch:
    """Claims follow their sets' new names, and what was `all` is claimed first by every section."""
    note_oddities(batch, library.header, library.name, notes)
    if not library.new_names:
        return batch
    rows, claimed, which = batch_sets.claims(batch)
    names = strings.from_list([library.new_names.get(claim, claim[1]) for claim in claimed])
    batch = with_texts(batch, rows, strings.take(names, which))
    former_all = [library.new_names.get((kind, "all")) for kind in Kind]
    claims = [[Attribute.of(terms.SET_NAME, name)] if name else [] for name in former_all]
    return batch_sets.with_in_front(batch, claims, batch.sections.kind.astype(np.int64))
