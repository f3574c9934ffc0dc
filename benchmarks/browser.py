"""A headless Chromium from the path, for the viewer's benchmark and its tests."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from .measuring import OURS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# So that it asks for nothing but the page.
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def chromium() -> Iterator[Browser]:
    if not CHROMIUM:
        raise RuntimeError("the viewer is measured in a browser: put chromium on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


@contextmanager
def viewing(library: Path) -> Iterator[str]:
    """Runs the command, and gives the address that it prints."""
    command = [*OURS, "view", str(library), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.findall(r"http://\S+", process.stdout.readline())[-1]
        finally:
            process.terminate()
