"""The reference implementation, `mzspeclib`, on the vocabularies that psims bundles.

Importing this module switches psims off the network, so import `mzspeclib` only through it.
"""

import warnings
from contextlib import contextmanager
from functools import cache

import mzspeclib
from mzspeclib.backends import JSONSpectralLibrary, TextSpectralLibrary
from mzspeclib.backends.json import JSONSpectralLibraryWriter
from mzspeclib.backends.text import TextSpectralLibraryWriter
from mzspeclib.index import MemoryIndex
from mzspeclib.ontology import _VocabularyResolverMixin
from psims.controlled_vocabulary import controlled_vocabulary, unimod, vendor

__all__ = ["convert", "mzspeclib", "open_library", "quiet", "spectra"]

controlled_vocabulary.obo_cache.use_remote = False

# Every reader and writer would parse the vocabularies again, at about a second each.
_loaders = _VocabularyResolverMixin.default_cv_loader_map
_loaders["UNIMOD"] = lambda: unimod.Unimod(None, vendor._use_vendored_unimod_xml())
_loaders.update({name: cache(load) for name, load in _loaders.items()})


@contextmanager
def quiet():
    """Drop the reference's own warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def open_library(path):
    """The reference's reader of a text or JSON file. It leaves no index beside the file."""
    reader = JSONSpectralLibrary if str(path).endswith(".json") else TextSpectralLibrary
    with quiet():
        return reader(str(path), index_type=MemoryIndex)


def spectra(path):
    """The spectra that the reference finds in a text or JSON file."""
    with quiet():
        return [entry for entry in open_library(path).read() if hasattr(entry, "peak_list")]


def convert(source, target, **options):
    """Have the reference convert between text and JSON, by the files' names."""
    is_json = str(target).endswith(".json")
    writer = JSONSpectralLibraryWriter if is_json else TextSpectralLibraryWriter
    with quiet(), writer(str(target), **options) as opened:
        opened.write_library(open_library(source))
