"""`validate`: hold a library against the standard."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

import mzspeclib_h5 as mh
from mzspeclib_h5.system.locations import name_of

from . import options as o
from .terminal import cell, progress_bar

if TYPE_CHECKING:
    from mzspeclib_h5.operations.validate.report import Finding, Validation


def validate(
    file: o.File,
    as_json: o.Json = False,
    cv: Annotated[
        str | None,
        Option(metavar="FILE.obo", help="Also know the terms of this newer PSI-MS or UO."),
    ] = None,
    encoding: o.Encoding = None,
) -> None:
    """Check a library's content against the standard. Exits with 1 if it finds an error."""
    with progress_bar("validating") as progress:
        report = mh.validate(file, cv=cv, encoding=encoding, progress=progress)
    name = name_of(file, pipe="standard input")
    if as_json:
        print(json.dumps({"file": name, "ok": report.ok, **asdict(report)}, indent=2))
    else:
        for finding in report.findings:
            print("\n    ".join(map(cell, _lines(finding))))
        print(cell(_summary(name, report)))
    if not report.ok:
        raise Exit(1)


def _lines(finding: "Finding") -> list[str]:
    where = ["once" if finding.count == 1 else f"{finding.count:,} times"]
    for noun, keys in (("spectra", finding.keys), ("clusters", finding.cluster_keys)):
        if keys:
            where.append(f"first {noun}: {', '.join(map(str, keys))}")
    title = f"{finding.level} [{finding.rule}] {finding.message}"
    return [title, "; ".join(where), finding.example]


def _summary(name: str, report: "Validation") -> str:
    errors = sum(finding.level == "error" for finding in report.findings)
    return (
        f"{name} is {'valid' if report.ok else 'NOT valid'} (errors: {errors}, "
        f"warnings: {len(report.findings) - errors}, "
        f"spectra: {report.spectra:,}, clusters: {report.clusters:,})"
    )
