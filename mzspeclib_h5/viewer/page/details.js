// What is said of a spectrum in words: its heading, its residues and its attributes.

import { count, facts, html, rounded } from "./dom.js";

const UNITS = { second: "s", minute: "min" };
const MOST_PROTEINS = 3;
const LONG_VALUE = /.{45}|[^\s-]{20}/; // which gets the whole width

export const title = (row) => row.name || row.proforma || `Spectrum ${row.key}`;
export const decoyMark = (row) => row.is_decoy && html("span", { class: "mark decoy" }, "decoy");
export const unitSymbol = (unit) => UNITS[unit] ?? unit;

export function charge({ precursor_charge: charge, polarity }) {
  return charge ? Math.abs(charge) + (charge < 0 || polarity === "negative" ? "−" : "+") : null;
}

/** `search(text, by)` is called with what the user clicks on. */
export function heading(spectrum, search) {
  const link = (text, by) =>
    text &&
    html(
      "button",
      { class: "link", title: "Find all its spectra", click: () => search(text, by) },
      text,
    );
  const measured = (value, unit) =>
    value === null ? null : `${rounded(value, 6)} ${unit ?? ""}`.trim();
  const { proteins, retention_time: time, normalized_retention_time: normalized } = spectrum;
  const more = proteins.length - MOST_PROTEINS;
  const linked = proteins
    .slice(0, MOST_PROTEINS)
    .map((one, at) => [at > 0 && ", ", link(one, "protein")]);
  return facts([
    ["Key", spectrum.key],
    ["Precursor m/z", spectrum.precursor_mz?.toFixed(4)],
    ["Charge", charge(spectrum)],
    ["Adduct", spectrum.adduct],
    ["Formula", spectrum.formula],
    ["Time", time !== normalized && measured(time, unitSymbol(spectrum.retention_time_unit))],
    ["Normalized time", measured(normalized)],
    ["Mobility", measured(spectrum.ion_mobility)],
    ["Energy", measured(spectrum.collision_energy, "eV")],
    ["NCE", measured(spectrum.normalized_collision_energy)],
    ["Peaks", count(spectrum.number_of_peaks)],
    [
      proteins.length > 1 ? "Proteins" : "Protein",
      linked.length > 0 && [linked, more > 0 && ` and ${count(more)} more`],
    ],
    ["InChIKey", link(spectrum.inchikey, "inchikey")],
  ]);
}

/** The peptide, with a hook at each bond that has an ion: b and its like below, y above. */
export function residues(spectrum, colours) {
  return spectrum.residues.map(({ letter, modifications, ions }) => {
    const hooks = Object.entries({ prefix: "bca", suffix: "yzx" }).map(([side, likeliest]) => {
      const series = [...likeliest].find((one) => ions.includes(one));
      const hook = series && html("i", { class: side });
      if (hook) hook.style.color = colours[series];
      return hook;
    });
    const modified = modifications.length > 0 && {
      class: "modified",
      title: modifications.join(", "),
    };
    return html("span", {}, html("b", modified || {}, letter), hooks);
  });
}

export function sections(all) {
  return all.map(({ title, rows }) => {
    const lines = rows.map((row, at) => {
      const isWith = (other) => row.group !== null && other?.group === row.group;
      const kinds = {
        inherited: row.is_inherited,
        grouped: isWith(rows[at - 1]) || isWith(rows[at + 1]),
        continued: isWith(rows[at - 1]),
        long: LONG_VALUE.test(row.value),
      };
      const mark = { class: "mark", title: "From an attribute set in the library's header" };
      return html(
        "div",
        {
          class: Object.keys(kinds)
            .filter((kind) => kinds[kind])
            .join(" "),
          title: row.written.join("\n"),
        },
        html("dt", {}, row.name),
        html(
          "dd",
          {},
          row.value,
          row.unit && [" ", html("span", { class: "unit" }, row.unit)],
          row.is_inherited && [" ", html("span", mark, "inherited")],
        ),
      );
    });
    const list = rows.length
      ? html("dl", { class: "attributes" }, lines)
      : html("p", { class: "quiet" }, "No attributes.");
    return html("section", {}, html("h3", {}, title), list);
  });
}
