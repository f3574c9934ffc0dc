"""What the tests of MSP, MGF and transition tables share."""

import warnings

import mzspeclib_h5 as mh


def load(folder, content, name="source"):
    """The spectra of a file, or of text or bytes, by way of HDF5."""
    source = content
    if isinstance(content, str | bytes):
        source = folder / name
        source.write_bytes(content if isinstance(content, bytes) else content.encode())
    mh.convert(source, folder / "loaded.h5", force=True)
    with mh.open(folder / "loaded.h5") as library:
        return list(library)


def warned(function, *arguments, **options):
    """The result of a call, and the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(w.message) for w in caught if w.category is mh.MzSpecLibWarning]


def pairs(attributes):
    """The other attributes, as names with values. A name that stands alone has None."""
    found = []
    for attribute in attributes:
        if attribute.accession == "MS:1003275":
            found.append((attribute.text, None))
        elif attribute.accession == "MS:1003276":
            name, value = found[-1]
            assert value is None, f"{attribute.text} is a value without a name"
            found[-1] = name, attribute.text
    return found


def peak_columns(spectrum):
    """The further peak columns by name."""
    names = [value for key, value in pairs(spectrum.attributes) if key.startswith("peak column")]
    assert len(names) == len(spectrum.attributes.get_all("peak attribute"))
    return dict(zip(names, spectrum.peak_columns, strict=True))


def peaks(spectrum):
    return list(zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True))


def proforma(spectrum):
    attributes = next((analyte.attributes for analyte in spectrum.analytes.values()), {})
    return attributes.get("MS:1003270") or attributes.get("MS:1003169")


def essentials(spectra):
    return [(peaks(s), s.precursor_mz, s.precursor_charge, proforma(s)) for s in spectra]
