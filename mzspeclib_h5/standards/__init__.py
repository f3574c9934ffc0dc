"""The standards that mzSpecLib builds on: the vocabulary, mzPAF and USI."""
