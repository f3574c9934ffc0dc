"""Spectra as objects. Only users see these; inside the package there are batches."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..errors import UsageError
from ..standards import terms
from . import editing, facts, markup
from .attributes import Attributes, AttributesLike
from .inheritance import Kind, Sets
from .peak_cells import Cells, Floats, columns_of, given_cells, given_peaks
from .sections import (
    Analyte,
    Cluster,
    Interpretation,
    InterpretationMember,
    Parts,
    PartsLike,
    Section,
    by_id,
    held,
    parts_of,
    section_for,
    with_in_front,
)

if TYPE_CHECKING:
    from ..standards.mzpaf import Annotation

Value = TypeVar("Value")

# Pickles of release 1.0.0 look for these here.
_Parts, _PICKLED = Parts, (Analyte, Cluster, Interpretation, InterpretationMember)


class Content(Protocol):
    """What an entry holds, in whatever form is cheapest until somebody asks for it."""

    def sections(self) -> Sequence[Section]: ...
    def peaks(self) -> tuple[Floats, Floats]: ...
    def cells(self) -> Cells: ...


class _Fact(property, Generic[Value]):
    """The property for one of the facts."""

    def __init__(self, name: str) -> None:
        fact = facts.FACTS[name]
        super().__init__(lambda spectrum: facts.value_of(fact, spectrum._sections()))
        self.__doc__ = fact.meaning

    if TYPE_CHECKING:

        def __get__(self, spectrum: Any, owner: type | None = None, /) -> Value: ...  # type: ignore[override]


class Spectrum:
    """A library spectrum. It needs no open file, and it pickles.

    To build one, give attributes as `{term: value}`, or as a list of `(term, value)` and
    `Attribute`. Analytes and interpretations are a list of such attributes, numbered from 1, or
    a dict of them by id. Without a key, the writer gives the spectrum the next one. If the
    attributes state a number of peaks, it becomes that of `mz`.

    Attributes:
        key: The number that identifies the spectrum in its library, or None.
    """

    __slots__ = ("_cells", "_content", "_parts", "_peaks", "_sets", "key")

    key: int | None
    _content: Content
    _sets: Mapping[int, Sets]
    _parts: Parts | None
    _peaks: tuple[Floats, Floats] | None
    _cells: Cells | None

    name: _Fact[str | None] = _Fact("name")
    precursor_mz: _Fact[float | None] = _Fact("precursor_mz")
    precursor_charge: _Fact[int | None] = _Fact("precursor_charge")
    peptide: _Fact[str | None] = _Fact("peptide")
    proforma: _Fact[str | None] = _Fact("proforma")
    proteins: _Fact[list[str]] = _Fact("proteins")
    is_decoy: _Fact[bool] = _Fact("is_decoy")
    retention_time: _Fact[float | None] = _Fact("retention_time")
    retention_time_unit: _Fact[str | None] = _Fact("retention_time_unit")
    normalized_retention_time: _Fact[float | None] = _Fact("normalized_retention_time")
    ion_mobility: _Fact[float | None] = _Fact("ion_mobility")
    collision_energy: _Fact[float | None] = _Fact("collision_energy")
    normalized_collision_energy: _Fact[float | None] = _Fact("normalized_collision_energy")
    polarity: _Fact[str | None] = _Fact("polarity")
    adduct: _Fact[str | None] = _Fact("adduct")
    formula: _Fact[str | None] = _Fact("formula")
    smiles: _Fact[str | None] = _Fact("smiles")
    inchikey: _Fact[str | None] = _Fact("inchikey")

    def __init__(
        self,
        *,
        key: int | None = None,
        mz: ArrayLike = (),
        intensity: ArrayLike = (),
        name: str | None = None,
        precursor_mz: float | None = None,
        precursor_charge: int | None = None,
        attributes: AttributesLike | None = None,
        analytes: PartsLike = (),
        interpretations: PartsLike = (),
        annotations: Iterable[object] | None = None,
        peak_columns: Iterable[Iterable[object]] = (),
    ) -> None:
        parts = Parts(
            held(attributes), by_id(Analyte, analytes), by_id(Interpretation, interpretations)
        )
        stated: dict[str, object] = {terms.SPECTRUM_NAME: name, terms.SELECTED_ION_MZ: precursor_mz}
        if len(parts.analytes) == 1:  # where the standard wants the charge
            ((number, analyte),) = parts.analytes.items()
            parts.analytes[number] = Analyte(
                number, with_in_front(analyte.attributes, {terms.CHARGE: precursor_charge})
            )
        else:
            stated[terms.CHARGE] = precursor_charge
        peaks = given_peaks(mz, intensity)
        own = editing.recounted(with_in_front(parts.attributes, stated), len(peaks[0]))
        parts = parts._replace(attributes=own)
        cells = given_cells(len(peaks[0]), annotations, peak_columns)
        self.__setstate__((key, parts, peaks, cells))

    @property
    def attributes(self) -> Attributes:
        """The attributes of the spectrum itself, with those that it inherits."""
        return self._built_parts().attributes

    @property
    def analytes(self) -> dict[int, Analyte]:
        """The molecules that may have yielded the spectrum, as a dict by id."""
        return self._built_parts().analytes

    @property
    def interpretations(self) -> dict[int, Interpretation]:
        """The interpretations of the spectrum, as a dict by id."""
        return self._built_parts().interpretations

    @property
    def mz(self) -> Floats:
        """Each peak's m/z, as a float64 array in the order that the library has them."""
        return self._built_peaks()[0]

    @property
    def intensity(self) -> Floats:
        """Each peak's intensity, as a float64 array."""
        return self._built_peaks()[1]

    @property
    def annotations(self) -> list[str]:
        """Each peak's annotation as written, or "" if it has none."""
        return [annotation or "" for annotation in self._built_cells()[0]]

    @property
    def parsed_annotations(self) -> list[list[Annotation]]:
        """A list of `Annotation` for each peak. Text that is not mzPAF raises an error."""
        return self.parse_annotations()

    def parse_annotations(self, *, lenient: bool = False) -> list[list[Annotation]]:
        """As `parsed_annotations`. With `lenient`, text that is not mzPAF gives an empty list."""
        from ..standards.mzpaf import parse_annotations

        return [parse_annotations(text, lenient=lenient) for text in self.annotations]

    @property
    def peak_columns(self) -> list[list[str]]:
        """Columns 4 and up, each with one text for every peak; "" is an empty or absent cell."""
        return columns_of(self._built_cells())

    def replace(
        self,
        *,
        key: int | EllipsisType | None = ...,
        mz: ArrayLike | None = None,
        intensity: ArrayLike | None = None,
        name: str | None = None,
        precursor_mz: float | None = None,
        precursor_charge: int | None = None,
        attributes: Mapping[str, object] | None = None,
        analytes: PartsLike | None = None,
        interpretations: PartsLike | None = None,
        annotations: Iterable[object] | None = None,
        peak_columns: Iterable[Iterable[object]] | None = None,
    ) -> Spectrum:
        """A copy with these changes. The arguments are those of `Spectrum`.

        `attributes` changes only the terms or "other attributes" that it names, each where it
        stands: in the spectrum, or else in its analyte or interpretation. A value keeps its unit
        unless it brings one, and None removes the term. With `key=None`, a writer gives a new key.
        """
        old = self._built_parts()
        parts = Parts(
            old.attributes,
            by_id(Analyte, old.analytes if analytes is None else analytes),
            by_id(
                Interpretation, old.interpretations if interpretations is None else interpretations
            ),
        )
        stated = {
            terms.SPECTRUM_NAME: name,
            # The experimental m/z would hide any other.
            terms.PRECURSOR_MZ[terms.PRECURSOR_MZ[0] not in old.attributes]: precursor_mz,
            terms.CHARGE: precursor_charge,
        }
        parts = parts.changed({term: one for term, one in stated.items() if one is not None})
        parts = parts.changed({} if attributes is None else attributes)
        peaks = given_peaks(
            self.mz if mz is None else mz, self.intensity if intensity is None else intensity
        )
        cells, count = self._built_cells(), len(peaks[0])
        if count != len(self.mz) and (
            (annotations is None and any(cells[0])) or (peak_columns is None and any(cells[1]))
        ):
            raise UsageError(
                f"the annotations and peak columns of {len(self.mz)} peaks don't fit {count}: "
                "use keep_peaks, or give them too"
            )
        if count != len(self.mz) or annotations is not None or peak_columns is not None:
            labels = self.annotations if annotations is None and any(cells[0]) else annotations
            columns = self.peak_columns if peak_columns is None else peak_columns
            cells = given_cells(count, labels, columns)
        return self._with_peaks(self.key if key is ... else key, parts, peaks, cells)

    def keep_peaks(self, which: ArrayLike | slice) -> Spectrum:
        """A copy with only some peaks, each with its annotation and its further columns.

        Args:
            which: A mask such as `spectrum.mz > 200`, a slice, or positions in the wanted order.
        """
        chosen = which if isinstance(which, slice) else np.asarray(which)
        try:
            is_empty = not isinstance(chosen, slice) and not chosen.size
            rows = np.arange(len(self.mz))[slice(0) if is_empty else chosen].ravel()
        except IndexError as error:
            raise UsageError(f"that is no choice among {len(self.mz)} peaks: {error}") from None
        labels, further = ([column[at] for at in rows.tolist()] for column in self._built_cells())
        peaks = self.mz[rows], self.intensity[rows]
        return self._with_peaks(self.key, self._built_parts().changed({}), peaks, (labels, further))

    def _with_peaks(
        self, key: int | None, parts: Parts, peaks: tuple[Floats, Floats], cells: Cells
    ) -> Spectrum:
        if len(peaks[0]) != len(self.mz):
            parts = parts._replace(attributes=editing.recounted(parts.attributes, len(peaks[0])))
        spectrum = Spectrum.__new__(Spectrum)
        spectrum.__setstate__((key, parts, peaks, cells))
        return spectrum

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Spectrum):
            return NotImplemented
        return self._comparable() == other._comparable()

    def __getstate__(self) -> tuple[Any, ...]:
        return self.key, self._built_parts(), self._built_peaks(), self._built_cells()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.key, self._parts, self._peaks, self._cells = state

    def __repr__(self) -> str:
        stated = {
            "key": self.key,
            "name": self.name,
            "precursor_mz": self.precursor_mz,
            "precursor_charge": self.precursor_charge,
        }
        shown = [f"{name}={value!r}" for name, value in stated.items() if value is not None]
        return f"<Spectrum {', '.join([*shown, f'{len(self.mz)} peaks'])}>"

    def _repr_html_(self) -> str:
        known = {name: getattr(self, name) for name in facts.FACTS}
        rows = [
            (title, a.name, a.value, a.group)
            for title, attributes in self._built_parts().titled()
            for a in attributes
        ]
        return markup.card(
            f"Spectrum{'' if self.key is None else f' {self.key}'}: {len(self.mz):,} peaks",
            markup.sticks(self.mz, self.intensity),
            markup.table(row for row in known.items() if row[1] not in (None, [])),
            markup.folded("Attributes", markup.table(rows, ["section", "term", "value", "group"])),
        )

    def _comparable(self) -> tuple[object, ...]:
        peaks = self.mz.tobytes(), self.intensity.tobytes(), self.annotations, self.peak_columns
        return self.key, self._built_parts(), peaks

    def _sections(self) -> list[Attributes]:
        parts = self._built_parts()
        return [parts.attributes, *(analyte.attributes for analyte in parts.analytes.values())]

    def _built_peaks(self) -> tuple[Floats, Floats]:
        if self._peaks is None:
            self._peaks = self._content.peaks()
        return self._peaks

    def _built_cells(self) -> Cells:
        if self._cells is None:
            self._cells = self._content.cells()
        return self._cells

    def _built_parts(self) -> Parts:
        if self._parts is None:
            self._parts = parts_of(self._content.sections(), self._sets)
        return self._parts


def spectrum_of(key: int | None, content: Content, sets: Mapping[int, Sets]) -> Spectrum:
    """A spectrum that builds its objects from `content` on first use."""
    spectrum = Spectrum.__new__(Spectrum)
    spectrum.key, spectrum._content, spectrum._sets = key, content, sets
    spectrum._parts = spectrum._peaks = spectrum._cells = None
    return spectrum


def content_for(entry: Spectrum | Cluster, sets: Mapping[int, Sets]) -> tuple[Any, ...]:
    """An entry's sections, peaks and cells, to mean the same in a library with these sets."""
    if isinstance(entry, Cluster):
        return ([section_for(Kind.CLUSTER, 0, entry.attributes, sets)],)
    sections = [section_for(*one, sets) for one in entry._built_parts().sections()]
    return sections, *entry._built_peaks(), *entry._built_cells()
