"""pyteomics' reading of ProForma, on the vocabularies that psims bundles."""

from functools import cache


@cache
def _proforma():
    from psims.controlled_vocabulary import controlled_vocabulary, unimod, vendor
    from pyteomics import proforma

    controlled_vocabulary.obo_cache.use_remote = False
    resolver = proforma.UnimodModification.resolver
    resolver.database = unimod.Unimod(None, vendor._use_vendored_unimod_xml())
    proforma.GenericModification.resolver.resolvers = [resolver]  # a name must be Unimod's
    return proforma


def their_peptide(text):
    return _proforma().ProForma.parse(text)


def their_mz(text, charge):
    return (their_peptide(text).mass + charge * 1.007276467) / abs(charge)


def precursor_error(spectrum):
    """How far a spectrum's precursor lies from the m/z of its ProForma."""
    return spectrum.precursor_mz - their_mz(spectrum.proforma, spectrum.precursor_charge)
