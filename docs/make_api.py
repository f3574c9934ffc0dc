"""Makes `api.md` from the docstrings of the public names. Run it after you change one."""

import inspect
import re
from pathlib import Path

import mzspeclib_h5 as mh
from mzspeclib_h5.model.facts import FACTS

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

These are the public names of `mzspeclib_h5`. [The Python guide](python.md) shows them at work. This
page is made from their docstrings by `python docs/make_api.py`."""
TOPICS = {
    "Reading": "open Library between PeakBatch",
    "Spectra": "Spectrum Attributes Attribute Analyte Interpretation InterpretationMember Cluster",
    "Writing": "create Writer",
    "Whole files": "convert subset merge verify Verification validate Validation",
    "Other packages": "plot to_matchms to_spectrum_utils to_dask",
    "Annotations and identifiers": "parse_annotations Annotation parse_usi USI",
}
NOT_BUILT_BY_USERS = (mh.Library, mh.PeakBatch, mh.Writer, mh.Verification, mh.Validation)


def page() -> str:
    parts = [INTRODUCTION]
    for topic, names in TOPICS.items():
        parts.append(f"## {topic}")
        for name in names.split():
            parts += entry(name, getattr(mh, name))
    return "\n\n".join([*parts, "## Errors and warnings", errors()]) + "\n"


def entry(name: str, thing: object) -> list[str]:
    parts = [f"### `{name}`"]
    if thing not in NOT_BUILT_BY_USERS:
        parts.append(f"`{call(name, thing)}`")
    parts.append(prose(thing))
    if not inspect.isclass(thing):
        return parts
    members = {key: value for key, value in vars(thing).items() if not key.startswith("_")}
    properties = [
        f"- `{key}`: {prose(value)}"
        for key, value in members.items()
        if isinstance(value, property) and key not in FACTS
    ]
    if facts := [f"`{key}`" for key in members if key in FACTS and thing is mh.Spectrum]:
        properties.append(f"- The [facts](data-model.md#facts): {', '.join(facts)}.")
    if properties:  # they go on with the docstring's own list, if it has one
        parts[-1] += ("\n" if "\n- " in parts[-1] else "\n\n") + "\n".join(properties)
    for key in members:
        if inspect.isroutine(method := getattr(thing, key)):
            parts += [f"**`{name}.{call(key, method)}`**", prose(method)]
    return parts


def call(name: str, function: object) -> str:
    """The signature without its types, which an editor shows better."""
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return name + str(inspect.Signature(bare)).replace("Ellipsis", "...")


def prose(thing: object) -> str:
    """A docstring as Markdown, with its `Args` or `Attributes` as a list."""
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} is public, and has no docstring")
    text = re.sub(r"(?m)^(Args|Attributes):\n", "", text)
    return re.sub(r"(?m)^ {8}", "  ", re.sub(r"(?m)^ {4}(\w+): ", r"- `\1`: ", text))


def errors() -> str:
    rows = ["| Class | Is also | Meaning |", "|---|---|---|"]
    classes = [one for name in mh.__all__ if inspect.isclass(one := getattr(mh, name))]
    for error in classes:
        if issubclass(error, Exception):
            bases = ", ".join(f"`{base.__name__}`" for base in error.__bases__)
            rows.append(f"| `{error.__name__}` | {bases} | {' '.join(prose(error).split())} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
