"""sptxt, blib, dlib and elib, through the reference implementation `mzspeclib`.

Left alone, the reference drops fields, guesses units and looks modifications up on the network. So
it is shown only the fields that it carries faithfully. We map a few more, and keep every other as
an "other attribute" pair.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...errors import FormatError
from ...model.batch import Batch, Stream
from ...model.building import BatchBuilder
from ..mapping.annotation_spellings import as_mzpaf
from ..source import Source
from . import sptxt, sqlite
from .objects import Imported


def read(source: Source) -> Stream:
    format = sqlite if source.magic.startswith(b"SQLite") else sptxt
    header, spectra = format.read(source)
    return Stream(header, _batches(source, spectra))


def _batches(source: Source, spectra: Iterable[Imported]) -> Iterator[Batch]:
    builder = BatchBuilder()
    for one in spectra:
        try:
            builder.add(
                one.key, one.sections, one.mz, one.intensity, one.annotations, one.columns, one.line
            )
        except FormatError as error:
            raise source.error(f"spectrum {one.key}", str(error)) from None
        if builder.full:
            yield _with_mzpaf(builder.finish())
            builder = BatchBuilder()
    if len(builder):
        yield _with_mzpaf(builder.finish())


def _with_mzpaf(batch: Batch) -> Batch:
    return replace(batch, peaks=replace(batch.peaks, annotations=as_mzpaf(batch.peaks.annotations)))
