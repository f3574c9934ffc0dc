"""The objects of the reference implementation, `mzspeclib`, in our terms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ...errors import FormatError, MzSpecLibError, storage_error
from ...model.attributes import Attribute, spell, with_pairs
from ...model.inheritance import Kind, Sets
from ...standards import terms
from ..source import Source

SPECTRUM_INDEX = "MS:1003062"
# The reference holds as attributes what for us is the key and the position of an entry.
_STRUCTURAL = (terms.SPECTRUM_KEY, terms.CLUSTER_KEY, SPECTRUM_INDEX)


class Imported(NamedTuple):
    """A spectrum of another program's library."""

    key: int
    attributes: Sequence[Attribute]
    analyte: Sequence[Attribute]
    mz: ArrayLike
    intensity: ArrayLike
    annotations: Sequence[str | None] | None = None
    columns: Sequence[str | None] | None = None
    line: int | None = None

    @property
    def sections(self) -> list[tuple[int, int, Sequence[Attribute]]]:
        """The standard wants the charge on the spectrum only if that has no analyte."""
        if not self.analyte:
            return [(Kind.SPECTRUM, 0, self.attributes)]
        own = [a for a in self.attributes if a.accession != terms.CHARGE]
        charges = [a for a in self.attributes if a.accession == terms.CHARGE]
        return [(Kind.SPECTRUM, 0, own), (Kind.ANALYTE, 1, [*self.analyte, *charges])]


def own_attributes(given: Iterable[Any], sets: Sets | None = None) -> list[Attribute]:
    """The reference's attributes, less the copies that it made of those in these sets."""
    own, unnamed = [], []
    for one in given:
        accession, pipe, name = one.key.partition("|")
        group = None if one.group_id is None else int(one.group_id)
        attribute = Attribute(accession, name, spell("", one.value), group)
        if not pipe:  # the reference takes any `name=value` for an attribute
            unnamed.append((one.key, attribute.text))
        elif accession not in _STRUCTURAL and not _is_copy(attribute, one.owner_id, sets or {}):
            own.append(attribute)
    return with_pairs(own, unnamed)


def _is_copy(attribute: Attribute, owner: Any, sets: Mapping[str, Sequence[Attribute]]) -> bool:
    """A copy keeps its owner when its value is changed, so the owner alone does not tell."""
    return any(original[:3] == attribute[:3] for original in sets.get(owner, ()))


@contextmanager
def as_our_errors(source: Source, place: str) -> Iterator[None]:
    """The reference raises whatever its code runs into."""
    try:
        yield
    except FormatError as error:
        raise source.error(place, str(error)) from None
    except MzSpecLibError:
        raise
    except OSError as error:
        raise storage_error("read", source.name, error) from error
    except Exception as error:
        raise source.error(
            place,
            f"it can't be read ({type(error).__name__}: {error!s:.200}). If the file is not "
            "damaged, have the program that made it export MSP or a table",
        ) from error
