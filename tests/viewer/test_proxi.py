"""PROXI, through pyteomics' client, which is only ever pointed at the test's own server."""

import json
from urllib.error import HTTPError

import numpy as np
import pytest
from pyteomics import usi as client
from viewer_support import HUGE_KEY, awkward_viewer, generated_viewer

PATH = "/proxi/v0.1/spectra"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    with awkward_viewer(tmp_path_factory.mktemp("proxi")) as viewer:
        yield viewer


def fetch(viewer, usi):
    template = viewer.url + "proxi/v{version}/spectra?resultType=full&usi={usi}"
    return client.proxi(usi, backend=client._PROXIBackend("viewer", template))


def values(spectrum):
    return {term["name"]: term.get("value") for term in spectrum["attributes"]}


def test_every_kind_of_usi_gives_the_spectrum(tmp_path):
    with generated_viewer(tmp_path, 20) as viewer:
        expected = viewer.library[12]
        for usi in [
            "mzspec:PXL000009:generated:key:12",
            "mzspec:PXL000009:generated:index:11",
            "mzspec:PXD000001:run:scan:12",
            "mzspec:PXD000001:run:scan:12:PEPM[+15.9949]K/2",
        ]:
            spectrum = fetch(viewer, usi)
            assert spectrum["usi"] == "mzspec:PXL000009:generated:key:12"
            assert spectrum["m/z array"].tolist() == expected.mz.tolist()
            assert spectrum["intensity array"].tolist() == expected.intensity.tolist()
        stated = values(spectrum)
        assert stated["selected ion m/z"] == expected.precursor_mz
        assert stated["charge state"] == expected.precursor_charge
        assert stated["spectrum origin type"] == expected.attributes["spectrum origin type"]


def test_the_usi_on_the_page_resolves_though_the_library_has_no_identifier(awkward):
    for key in awkward.library.keys().tolist():
        spectrum = fetch(awkward, awkward.ask("spectrum", key=key)["usi"])
        assert (spectrum["accession"], spectrum["status"]) == (str(key), "READABLE")
        np.testing.assert_array_equal(spectrum["intensity array"], awkward.library[key].intensity)
    assert np.isnan(awkward.library[HUGE_KEY].intensity).any()


def test_a_plus_that_the_client_does_not_quote_and_groups_of_two_sections(awkward):
    spectrum = fetch(awkward, "mzspec:PXD000001:a+b:scan:3")
    groups = {term["name"]: term.get("cv_param_group") for term in spectrum["attributes"]}
    assert groups["retention time"] == groups["unit"] != groups["molecular formula"]


def test_a_compact_result_has_no_peaks_and_pages_end(awkward):
    query = {"usi": "mzspec:PXD000001:a+b:scan:3", "resultType": "compact"}
    (spectrum,) = awkward.request(PATH, **query).json
    assert list(spectrum) == ["usi", "accession", "status", "attributes"]
    assert awkward.request(PATH, pageNumber=2, **query).json == []


@pytest.mark.parametrize(
    ("usi", "status", "cause"),
    [
        ("mzspec:PXD000001:a+b:scan:4", 404, "no spectrum with the USI"),
        ("mzspec:USI000000:another:key:7", 404, "no spectrum with the USI"),
        ("PXD000001:run:scan:4", 400, "must start with 'mzspec:'"),
        ("mzspec:PXD000001:run:scan:x", 400, "whole number"),
        ("mzspec:PXD000001:run", 400, "no spectrum in it"),
        ("", 400, "usi must be given"),
    ],
)
def test_errors_reach_the_client(awkward, usi, status, cause):
    with pytest.raises(HTTPError) as raised:
        fetch(awkward, usi)
    problem = json.load(raised.value)
    assert raised.value.code == problem["status"] == problem["code"] == status
    assert cause in problem["detail"] == problem["message"]


@pytest.mark.parametrize(
    "query",
    [{}, {"resultType": "all"}, *({"resultType": "full", "pageSize": n} for n in (0, 101, "x"))],
)
def test_wrong_parameters_are_named(awkward, query):
    answer = awkward.request(PATH, usi="mzspec:PXD000001:a+b:scan:3", **query)
    assert answer.status == 400
    assert answer.json["detail"].startswith(list(query or ["resultType"])[-1])
