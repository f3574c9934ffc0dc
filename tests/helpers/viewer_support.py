"""The viewer's server on a thread of the test's own process, and a library to show in it."""

import json
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlencode

from support import HEAD, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.viewer.server import address, listen, server

MARKUP = "<img src=x onerror=document.title='broken'></svg>&amp;"
HUGE_KEY = 2**62 + 1  # which a number in JavaScript can't hold

AWKWARD = f"""{HEAD}MS:1003188|library name={MARKUP}
<Spectrum={HUGE_KEY}>
MS:1003061|library spectrum name={MARKUP}
[1]MS:1003275|other attribute name={MARKUP}
[1]MS:1003276|other attribute value={MARKUP}
MS:1000002|sample name=
<Peaks>
100\t10\t<b>x</b>
200\tnan\t?
300\t-5\t?
<Spectrum=7>
<Spectrum=500>
MS:1003061|library spectrum name=Caffeine (USP)
MS:1000744|selected ion m/z=195.0877
MS:1003063|universal spectrum identifier=mzspec:PXD000001:a+b:scan:3
[1]MS:1000894|retention time=2
[1]UO:0000000|unit=UO:0000031|minute
<Analyte=1>
[1]MS:1000866|molecular formula=C8H10N4O2
MS:1002894|InChIKey=RYYVLZVUVIJVGH-UHFFFAOYSA-N
<Peaks>
138.0662\t100
<Spectrum=8>
MS:1003061|library spectrum name=C[Carbamidomethyl]AFK/2
[1]MS:1000894|retention time=600
[1]UO:0000000|unit=UO:0000010|second
<Analyte=1>
MS:1003053|theoretical monoisotopic m/z=500.2
MS:1003270|proforma peptidoform ion notation=C[Carbamidomethyl]AFK/2
MS:1000885|protein accession=sp|P02769|ALBU_BOVIN
<Peaks>
147.11\t50\ty1
232.08\t100\tb2
<Spectrum=9>
MS:1000896|normalized retention time=-20
"""


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Viewer(NamedTuple):
    library: mh.Library
    url: str
    port: int

    def request(self, path, method="GET", headers=None, **query):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path + f"?{urlencode(query)}" * bool(query), None, headers or {})
        response = connection.getresponse()
        answer = Answer(response.status, dict(response.headers), response.read())
        connection.close()
        return answer

    def ask(self, what, **query):
        """As the page does."""
        while (answer := self.request(f"/api/{what}", **query)).status == 202:
            pass
        assert answer.status == 200, answer.body
        return answer.json


@contextmanager
def viewer_of(path):
    with mh.open(path) as library, listen(0) as listener:
        running = server(library)
        thread = threading.Thread(target=running.run, args=([listener],))
        thread.start()
        try:
            yield Viewer(library, address(listener), listener.getsockname()[1])
        finally:
            running.should_exit = True
            thread.join()


def awkward_viewer(folder):
    return viewer_of(archive(folder, AWKWARD, "awkward"))


def generated_viewer(folder, count=120):
    return viewer_of(archive(folder, generated(count, peaks=(5, 200)), "generated"))
