// The library's summary and its histograms.

import { capitalized, count, counted, facts, html } from "./dom.js";
import { unitSymbol } from "./details.js";

/** `search(text, by)` is called with the range of a bar of precursors that the user clicks on. */
export function summary({ facts: texts, histograms, sampled }, search, countAll) {
  const all = html("button", { class: "link", click: countAll }, "Count them all");
  const figures = histograms.map((one) => histogram(one, search));
  const pairs = Object.entries(texts).map(([label, text]) => [capitalized(label), text]);
  return [
    sampled && html("p", { class: "quiet" }, `${sampled}. `, all),
    html("div", { class: "histograms" }, figures),
    html("dl", { class: "facts" }, facts(pairs)),
  ];
}

function histogram({ by, title, unit, bars, left_out: leftOut }, search) {
  const tallest = Math.max(...bars.map((bar) => bar.count));
  const columns = bars.map(({ label, tick, count: number, range }) => {
    const bar = html("i", {});
    bar.style.height = number ? `max(${(number / tallest) * 100}%, 2px)` : 0;
    const click = by !== undefined && number > 0 && (() => search(range.join("-"), by));
    const tip = `${label}: ${counted(number, "spectrum", "spectra")}`;
    const kind = [range ? "bin" : "category", click ? "clickable" : ""].join(" ");
    return html(
      "div",
      { class: kind, title: tip, click },
      bar,
      tick !== null && html("span", {}, tick),
    );
  });
  const scale = html("small", { title: "Spectra in the tallest bar" }, count(tallest));
  return html(
    "figure",
    {},
    html("figcaption", {}, unit ? `${title} (${unitSymbol(unit)})` : title),
    bars.length
      ? html("div", { class: "bars" }, scale, columns)
      : html("p", { class: "quiet" }, "Not stated"),
    leftOut > 0 && html("p", { class: "quiet" }, `Without ${count(leftOut)} on other scales`),
  );
}
