"""What the tests share. `parse` is a second, naive reader of text, to hold the real one against."""

import random
import re
import struct
import subprocess
import sys
from pathlib import Path

import mzspeclib_h5 as mh

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "example.mzSpecLib.txt"
HEAD = "<mzSpecLib>\nMS:1003186|library format version=1.0\n"
COMMAND = [sys.executable, "-m", "mzspeclib_h5_cli"]


def parse(text):
    """The header's lines, the clusters and the spectra, with peak numbers as their bits."""
    library = {"header": [], "Cluster": [], "Spectrum": []}
    lines, in_peaks = library["header"], False
    for line in text.split("\n"):
        if not line.strip() or line.startswith("#"):
            continue
        if line.startswith("<"):
            in_peaks = line == "<Peaks>"
            if start := re.match("<(Cluster|Spectrum)=", line):
                library[start[1]].append(lines := [])
            elif line.startswith("<AttributeSet"):
                lines = library["header"]
        elif in_peaks:
            mz, intensity, *cells = line.split("\t")
            line = (struct.pack("dd", float(mz), float(intensity)), *cells)
        lines.append(line)
    return library


def files(folder, pattern):
    """What a glob finds. A test that loops over nothing would pass, so that is an error."""
    found = sorted(folder.glob(pattern))
    assert found, f"{folder} has no {pattern}"
    return found


def read(path):
    return parse(Path(path).read_bytes().decode())


def archive(folder, text, name="library", **options):
    """Text, as a string or as bytes, converted to HDF5."""
    source, target = folder / f"{name}.txt", folder / f"{name}.h5"
    source.write_bytes(text if isinstance(text, bytes) else text.encode())
    mh.convert(source, target, force=True, **options)
    return target


def as_text(path, **options):
    target = Path(f"{path}.back.txt")
    mh.convert(path, target, force=True, **options)
    return target.read_bytes().decode()


def run(*arguments, status=0, **options):
    """Run the command. Whatever happens, it never shows a traceback."""
    options.setdefault("encoding", "utf-8")
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, **options)
    assert "Traceback" not in str(done.stderr)
    assert done.returncode == status, done.stderr
    return done


def generated(count, keys=None, peaks=(0, 30), seed=1):
    """A library with sets, decoys, repeated names and peptides, and spectra that lack things."""
    rng = random.Random(seed)
    lines = [
        f"{HEAD}MS:1003187|library identifier=mzspec:PXL000009:generated",
        "<AttributeSet Spectrum=all>",
        "MS:1003072|spectrum origin type=MS:1003073|observed spectrum",
        "<AttributeSet Spectrum=decoy>",
        "MS:1003072|spectrum origin type=MS:1003195|unnatural peptidoform decoy spectrum",
    ]
    for key in keys or range(1, count + 1):
        peptide = "".join(rng.choices("ACDEFGH", k=3)) + "K"
        charge, size = rng.choice([1, 2, 2, 3]), rng.randint(*peaks)
        lines += [f"<Spectrum={key}>", f"MS:1003061|library spectrum name={peptide}/{charge}"]
        if rng.random() < 0.3:
            lines.append("MS:1003212|library attribute set name=decoy")
        if rng.random() < 0.95:
            lines.append(f"MS:1000744|selected ion m/z={rng.uniform(400, 420):.5f}")
        lines += [
            f"[1]MS:1000894|retention time={rng.uniform(0, 99):.2f}",
            "[1]UO:0000000|unit=UO:0000031|minute",
            f"MS:1003063|universal spectrum identifier=mzspec:PXD000001:run:scan:{abs(key)}",
            "<Analyte=1>",
            f"MS:1003270|proforma peptidoform ion notation={peptide}/{charge}",
            "<Peaks>",
        ]
        for mz in sorted(rng.uniform(100, 1500) for _ in range(size)):
            ion = rng.choice(["?", f"y{rng.randint(1, 9)}/{rng.gauss(0, 9):.2f}ppm"])
            lines.append(f"{mz:.4f}\t{rng.uniform(0, 1e4):.1f}\t{ion}")
    return "\n".join(lines) + "\n"
