import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

# matchms and spectrum_utils would spend a minute on compiling what the tests never call.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def require(present, what):
    """Skip a test whose outside material is missing. CI has it all, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def samples():
    """The folder of public sample files that lies beside the checkout."""
    require((SHARED / "samples").is_dir(), "../shared/samples")
    return SHARED / "samples"
