"""The cases of sections 4.1.4, 4.1.11 and 4.1.12, and those on which the standard is silent.

Each is checked twice: on the spectrum as an object, and on the batch that indexes and scans see.
"""

import io

import pytest
from support import HEAD, archive, parse

import mzspeclib_h5 as mh
from mzspeclib_h5.library.printing import print_spectra

SHORT = {"claim": "MS:1003212", "name": "MS:1003275", "value": "MS:1003276", "unit": "UO:0000000"}


def lines(short):
    """`1:ce=30 claim=a` as attribute lines."""
    for item in short.split():
        group, _, rest = item.rpartition(":")
        term, text = rest.split("=")
        yield f"{f'[{group}]' * bool(group)}{SHORT.get(term, f'T:{term}')}|{term}={text}"


METHODS = {
    "all": "polarity=positive method=CID origin=observed",
    "ETD": "model=LTQ method=ETD",
    "HCD": "model=Fusion method=HCD gas=helium energy=35",
    "Decoy": "origin=shuffled",
}
HUMAN = {"human": "species=human enzyme=trypsin termini=2"}
ENERGY = {"all": "1:ce=30 1:unit=eV 2:rt=5 2:unit=s"}
CASES = {
    "example 1: the entry overrides a set, which overrides all": (
        METHODS,
        "claim=ETD claim=Decoy origin=shifted",
        "polarity=positive model=LTQ method=ETD",
    ),
    "example 1: the order of the claims decides": (
        METHODS,
        "claim=HCD claim=ETD",
        "polarity=positive origin=observed gas=helium energy=35 model=LTQ method=ETD",
    ),
    "example 2: one instance overrides all instances": (
        {"all": "step=deisotoping step=rank"},
        "step=root",
        "",
    ),
    "example 3: a claim inside a group": (
        HUMAN,
        "1:mz=476 1:unit=Th 2:protein=P1 2:claim=human",
        "2:species=human 2:enzyme=trypsin 2:termini=2",
    ),
    "example 3: another group has no say": (
        HUMAN,
        "2:protein=P1 2:claim=human 3:protein=P2 3:species=cow 3:enzyme=trypsin 3:termini=1",
        "2:species=human 2:enzyme=trypsin 2:termini=2",
    ),
    "4.1.11: two claimed instances replace one": (
        {"all": "protein=a", "two": "protein=b protein=c"},
        "claim=two",
        "protein=b protein=c",
    ),
    "4.1.11: three own instances replace those": (
        {"all": "protein=a", "two": "protein=b protein=c"},
        "claim=two protein=d protein=e protein=f",
        "",
    ),
    "the same group overrides": (
        HUMAN,
        "2:claim=human 2:termini=1 2:species=x",
        "2:enzyme=trypsin",
    ),
    "so does no group": (HUMAN, "2:claim=human termini=1 species=x", "2:enzyme=trypsin"),
    "one set in two groups": ({"a": "x=1"}, "1:claim=a 2:claim=a", "1:x=1 2:x=1"),
    "a set claimed twice": ({"a": "x=1"}, "claim=a claim=a", "x=1"),
    "inherited groups get free numbers": (
        ENERGY,
        "1:mz=1 1:unit=Th 3:x=1",
        "2:ce=30 2:unit=eV 4:rt=5 4:unit=s",
    ),
    "a unit goes with its term": (ENERGY, "ce=35", "1:rt=5 1:unit=s"),
    "a unit that comes first": ({"all": "1:unit=eV 1:ce=30 1:x=1"}, "ce=35", "1:x=1"),
    "a unit in the same group overrides": ({"a": "ce=30 unit=eV"}, "1:claim=a 1:unit=%", "1:ce=30"),
    "pairs override by their name": (
        {"all": "1:name=a 1:value=1 2:name=b 2:value=2"},
        "1:name=a 1:value=9",
        "2:name=b 2:value=2",
    ),
    "sets do not nest": ({"a": "claim=b", "b": "x=1"}, "claim=a", ""),
}


@pytest.mark.parametrize("kind", ["Spectrum", "Analyte", "Interpretation"])
def test_what_is_inherited(tmp_path, kind):
    opening = ["<Spectrum=1>"] + [f"<{kind}=1>"] * (kind != "Spectrum")
    for case, (sets, own, inherited) in CASES.items():
        header = [x for name in sets for x in (f"<AttributeSet {kind}={name}>", *lines(sets[name]))]
        expected = [*lines(inherited), *lines(own)]
        with mh.open(
            archive(tmp_path, HEAD + "\n".join([*header, *opening, *lines(own)]))
        ) as library:
            spectrum = library[1]
            section = (spectrum.analytes | spectrum.interpretations).get(1, spectrum)
            assert list(map(str, section.attributes)) == expected, case
            assert list(map(str, section.attributes.own)) == list(lines(own)), case
            print_spectra(library, [1], out := io.BytesIO(), "text", inherited=True, bare=False)
            assert parse(out.getvalue().decode())["Spectrum"] == [opening + expected], case


def test_each_kind_has_its_own_sets(tmp_path):
    kinds = ["Spectrum", "Analyte", "Interpretation", "Cluster"]
    text = HEAD + "".join(f"<AttributeSet {kind}=all>\nT:1|t={kind}\n" for kind in kinds)
    text += "<Cluster=1>\n<Spectrum=1>\n<Analyte=1>\n<Interpretation=1>\n<InterpretationMember=1>\n"
    with mh.open(archive(tmp_path, text)) as library:
        spectrum = library[1]
        sections = spectrum, spectrum.analytes[1], spectrum.interpretations[1], library.clusters[1]
        assert [section.attributes["t"] for section in sections] == kinds
        assert len(spectrum.interpretations[1].members[1].attributes) == 0
        assert library.attribute_sets["cluster"]["all"]["T:1"] == "Cluster"
