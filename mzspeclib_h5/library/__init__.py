"""What `open` returns: look-ups, queries and tables."""

# Pickles of release 1.0.0 look for these here.
from .library import _reopen
from .peak_batch import PeakBatch
from .views import Clusters, Positions

__all__ = ["Clusters", "PeakBatch", "Positions", "_reopen"]
