"""The terms and the words that the rows of a file name by number."""

import re

import numpy as np

from .. import limits
from ..errors import DamagedFileError, FormatError
from ..model.attributes import Term, check_term
from . import layout
from .container import Container


class Lexicon:
    def __init__(self, container: Container) -> None:
        self.name = container.name
        self.terms: list[Term] = []
        for text in _heap(container, layout.TERMS, limits.TERMS, limits.TERM_BYTES + 1):
            accession, _, name = text.partition("|")
            try:
                self.terms.append(check_term((accession, name)))
            except FormatError as error:
                raise DamagedFileError(self.name, f"in {layout.TERMS}, {error}") from None

        # For each field, its words by their codes.
        self.words = {tag: [""] * layout.FIRST_WORD for tag in layout.VALUE_TAG + layout.CELL_TAGS}
        most = len(self.words) * layout.MOST_WORDS
        for text in _heap(container, layout.WORDS, most, layout.WORD_BYTES + 1):
            self.words.get(text[:1], []).append(text[1:])  # a later version may have more fields
        self.cell_words = [np.array(self.words[tag], object) for tag in layout.CELL_TAGS]
        self.cell_words[-1][layout.NO_STRING] = None


def _heap(container: Container, name: str, most_strings: int, most_bytes: int) -> list[str]:
    """The strings of a heap; in a damaged file, those before the damage."""
    table, data = container.tables[name], bytearray()

    def load() -> None:
        if table.rows > layout.SPAN_BYTES:
            raise table.damaged("is larger than the layout allows")
        for start in range(0, table.rows, table.chunk_rows):
            data.extend(table.slice(start, min(start + table.chunk_rows, table.rows)).data)

    container.tolerate(load)
    del data[data.rfind(0) + 1 :]
    is_zero = np.frombuffer(data, np.uint8) == 0  # zeros after the first are padding
    is_within = np.count_nonzero(is_zero[1:] > is_zero[:-1]) <= most_strings
    try:
        texts = re.findall("[^\0]+", data.decode()) if is_within else []
    except UnicodeDecodeError:
        raise table.damaged("is not UTF-8") from None
    if not is_within or max(map(len, texts), default=0) > most_bytes:
        raise table.damaged("has more strings, or longer ones, than the layout allows")
    return texts
