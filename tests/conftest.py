import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
FIRST_RELEASE = "ea71e043d38cd07af31d3980f9eae3402f0065b3"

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


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """Runs Python code with release 1.0.0 as `mh`, and gives what it prints."""
    require(shutil.which("git"), "git")
    command = ["git", "-C", ROOT, "archive", FIRST_RELEASE, "mzspeclib_h5"]
    packed = subprocess.run(command, capture_output=True)
    require(packed.returncode == 0, "a clone with the history of release 1.0.0")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as tar:
        tar.extractall(folder, filter="data")

    def run(code):
        script = f"import mzspeclib_h5 as mh; assert {folder.name!r} in mh.__file__\n{code}"
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
