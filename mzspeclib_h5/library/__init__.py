"""What `open` returns: look-ups, queries and tables."""

# Pickles of release 1.0.0 look for these here.
from .library import Clusters, PeakBatch, Positions, _reopen

__all__ = ["Clusters", "PeakBatch", "Positions", "_reopen"]
