"""Small JSON documents, and libraries as plain values that tests can compare."""

import io
import json
from functools import cache

import numpy as np

import mzspeclib_h5 as mh
from mzspeclib_h5.errors import Notes
from mzspeclib_h5.formats import registry
from mzspeclib_h5.formats.source import Source
from mzspeclib_h5.model.inheritance import Kind


def term(accession, name, value, **more):
    return {"accession": accession, "name": name, "value": value, **more}


def key(value):
    return term("MS:1003237", "library spectrum key", value)


def note(value, **more):
    return term("XX:1", "note", value, **more)


def spectrum(*attributes, **members):
    return {"attributes": list(attributes), "mzs": [1.5, 2.5], "intensities": [3, 4]} | members


def library(*spectra, **members):
    return {"attributes": [], "spectra": list(spectra)} | members


def encoded(document):
    if isinstance(document, dict | list):
        document = json.dumps(document)
    return document.encode() if isinstance(document, str) else document


def converted(document, to):
    out = io.BytesIO()
    mh.convert(io.BytesIO(encoded(document)), out, to=to)
    return out.getvalue()


def lines(document):
    """The lines of the text form, after the first."""
    return [line for line in converted(document, "text").decode().split("\n")[1:] if line]


def strict_json(data):
    """Parse as the JSON standard has it, without Python's NaN and Infinity."""

    def refuse(constant):
        raise AssertionError(f"{constant} is no JSON")

    return json.loads(data.decode(), parse_constant=refuse)


def content(document, shown=tuple):
    """All that JSON has a form for. `shown` gives what counts of an attribute."""
    with Source(io.BytesIO(encoded(document)), Notes()) as source:
        header, batches = registry.read(source)
        found = {Kind.SPECTRUM: [], Kind.CLUSTER: []}
        for batch in batches:
            found[batch.kind] += [
                _entry(batch.take(np.array([at])), shown) for at in range(len(batch))
            ]
    sets = sorted(header.sets.items(), key=lambda item: item[0][0])
    return {
        "attributes": list(map(shown, header.attributes)),
        "sets": [(name, list(map(shown, attributes))) for name, attributes in sets],
        "spectra": found[Kind.SPECTRUM],
        "clusters": found[Kind.CLUSTER],
        "losses": source.notes.losses,
    }


def _entry(batch, shown):
    sections = [
        (int(kind), int(number), list(map(shown, batch.attributes.objects(at))))
        for at, (kind, number) in enumerate(
            zip(batch.sections.kind, batch.sections.id, strict=True)
        )
        if kind != Kind.EMPTY_PEAKS
    ]
    peaks = batch.peaks
    return {
        "key": int(batch.keys[0]),
        "sections": sections,
        "numbers": list(map(repr, [*peaks.mz.tolist(), *peaks.intensity.tolist()])),
        "annotations": peaks.annotations.to_pylist(),
        "columns": peaks.columns.to_pylist(),
    }


@cache
def up_to_spelling(attribute):
    """An attribute with its text, or with its value if the vocabulary makes that numbers."""
    value = attribute.value
    is_numeric = type(value[0] if isinstance(value, list) else value) in (int, float)
    return attribute._replace(text=value) if is_numeric else attribute
