"""What the tests of other packages share."""

import socket

import pytest

import mzspeclib_h5 as mh


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """Fail a test that tries the network, even if the library in question swallows the error."""
    attempts = []

    def refuse(*address, **_):
        attempts.append(address)
        raise OSError("no network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    yield
    assert not attempts


def converted(source, folder, name="x.mzSpecLib.h5"):
    mh.convert(source, folder / name)
    return folder / name


def pairs(attributes):
    """The "other attribute" pairs, as a dict."""
    names, values = attributes.get_all("MS:1003275"), attributes.get_all("MS:1003276")
    return dict(zip(names, values, strict=True))


def unit_of(attributes, name):
    (group,) = [a.group for a in attributes if a.name == name]
    units = [a.value for a in attributes if a.name == "unit" and a.group == group]
    return units[0] if units else None
