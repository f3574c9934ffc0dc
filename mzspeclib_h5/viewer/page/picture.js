// A spectrum, or a mirror plot of two, as an SVG that needs no style sheet.

import { rounded, svg, ticks } from "./dom.js";
import { FONT, place, widthOf } from "./labels.js";

const [INK, QUIET, GRID] = ["#1b2a3a", "#5b6875", "#eceff2"];
const HEADROOM = 28; // pixels beyond the largest peak, for its label
const PIXELS_A_LABEL = 22;

/** The m/z range that shows every peak. */
function extent(spectra) {
  const mz = spectra.flatMap((spectrum) => spectrum.peaks.map((peak) => peak.mz));
  if (!mz.length) return [50, 950];
  const [low, high] = [Math.min, Math.max].map((pick) => mz.reduce((a, b) => pick(a, b)));
  const margin = (high - low) * 0.04 || Math.max(Math.abs(high) * 0.04, 1);
  return [low - margin, high + margin];
}

/**
 * Gives the `element`, the `frame` within its axes, the `peaks` on show with their `x` and `y`,
 * and `mzAt(x)`. Zoomed in, the largest peak on show fills the height.
 */
export function picture({ spectrum, mirror, zoom, colours }, width, height, withCaptions = false) {
  const spectra = mirror ? [spectrum, mirror] : [spectrum];
  const captions = withCaptions
    ? spectra.map((one, at) => (mirror ? "▲▼"[at] + " " : "") + one.caption)
    : [];
  const frame = { left: 50, right: width - 6, top: 20 + 17 * captions.length, bottom: height - 38 };
  const [low, high] = zoom ?? extent(spectra);
  const xOf = (mz) => frame.left + ((mz - low) / (high - low)) * (frame.right - frame.left);
  const mzAt = (x) => low + ((x - frame.left) / (frame.right - frame.left)) * (high - low);

  // In a mirror plot, a negative peak would pass for one of the other spectrum.
  const isShown = (peak) => peak.mz >= low && peak.mz <= high && !(mirror && peak.percent < 0);
  const shown = spectra.map((one) => one.peaks.filter(isShown));
  const top = shown.flat().reduce((most, peak) => Math.max(most, Math.abs(peak.percent)), 0) || 100;
  const bottom = mirror ? -top : shown[0].reduce((least, peak) => Math.min(least, peak.percent), 0);
  const [yTop, yBottom] = [frame.top + HEADROOM, frame.bottom - (bottom < 0 ? HEADROOM : 0)];
  const yOf = (percent) => yTop + ((top - percent) / (top - bottom)) * (yBottom - yTop);

  const base = yOf(0);
  const halves = shown.map((peaks, at) =>
    peaks.map((peak) => ({ ...peak, x: xOf(peak.mz), y: yOf(at ? -peak.percent : peak.percent) })),
  );
  const labels = halves.flatMap((peaks, at) => {
    const wanted = peaks.filter(
      (peak) => (Math.abs(peak.percent) / top) * 100 > peak.labelled_above,
    );
    const most = Math.min(spectra[at].most_labels ?? Infinity, width / PIXELS_A_LABEL);
    return place(wanted.slice(0, most), peaks, base, frame);
  });

  const levels = ticks(bottom * 1.001, top * 1.001, (yBottom - yTop) / 36);
  const legend = Object.keys(colours).filter((name) =>
    spectra.some((one) => one.legend.includes(name)),
  );
  const isEmpty = halves.every((peaks) => !peaks.length);
  const font = { "font-family": FONT.family, "font-size": FONT.size, "text-anchor": "middle" };
  const element = svg(
    "svg",
    {
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": spectrum.caption,
      ...font,
    },
    svg("rect", { width, height, fill: "white" }),
    captions.map((text, at) =>
      svg("text", { x: frame.left, y: 18 + 17 * at, fill: INK, "text-anchor": "start" }, text),
    ),
    intensityAxis(
      frame,
      levels.map((level) => [yOf(level), mirror ? Math.abs(level) : level]),
    ),
    mzAxis(
      frame,
      ticks(low, high, (frame.right - frame.left) / 55).map((mz) => [xOf(mz), mz]),
    ),
    svg(
      "g",
      { class: "peaks", "stroke-width": 1.4 },
      sticks(halves.flat(), base, Object.values(colours)),
    ),
    svg("path", { d: `M${frame.left} ${base}H${frame.right}`, stroke: QUIET }),
    precursorMark(spectrum.precursor_mz, xOf, frame, colours.precursor),
    svg("g", { class: "labels" }, labels.map(label)),
    key(frame, legend, colours),
    isEmpty &&
      svg(
        "text",
        { x: xOf((low + high) / 2), y: yOf(top * 0.5), fill: QUIET },
        zoom ? "No peaks in this range" : "No peaks",
      ),
  );
  return { element, frame, base, mzAt, peaks: halves.flat() };
}

/** A path for each colour, with the ion series on top. */
function sticks(peaks, base, colours) {
  return [...colours].reverse().map((stroke) => {
    const own = peaks.filter((peak) => peak.colour === stroke);
    const d = own.map(({ x, y }) => `M${x.toFixed(2)} ${base.toFixed(2)}V${y.toFixed(2)}`).join("");
    return own.length > 0 && svg("path", { d, stroke });
  });
}

function precursorMark(mz, xOf, { left, right, bottom }, fill) {
  const x = xOf(mz ?? NaN);
  return (
    x >= left &&
    x <= right &&
    svg("path", { d: `M${x} ${bottom + 1}l4 6h-8z`, fill }, svg("title", {}, "Precursor"))
  );
}

function label({ peak, x, y, isUpright, leader }) {
  const transform = `translate(${x} ${y}) rotate(${isUpright ? -90 : 0})`;
  const line = { stroke: peak.colour, "stroke-width": 0.6, "stroke-dasharray": "1.5 1.5" };
  return [
    leader && svg("path", { d: `M${leader.join(" ")}`, ...line }),
    svg("text", { transform, y: FONT.size / 3, fill: peak.colour }, peak.label),
  ];
}

function intensityAxis({ left, right, top, bottom }, levels) {
  return svg(
    "g",
    { fill: QUIET, "font-size": FONT.size - 1 },
    levels.map(([y, percent]) => [
      svg("path", { d: `M${left} ${y}H${right}`, stroke: GRID }),
      svg("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, rounded(percent, 4)),
    ]),
    svg(
      "text",
      { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` },
      "Relative intensity (%)",
    ),
  );
}

function mzAxis({ left, right, bottom }, marks) {
  const fits = (x, mz) => x + widthOf(String(mz)) / 2 <= right + 6;
  return svg(
    "g",
    { class: "mz", fill: QUIET, "font-size": FONT.size - 1 },
    svg("path", {
      d: `M${left} ${bottom}H${right}` + marks.map(([x]) => `M${x} ${bottom}v4`).join(""),
      stroke: QUIET,
    }),
    marks.map(([x, mz]) => fits(x, mz) && svg("text", { x, y: bottom + 17 }, String(mz))),
    svg("text", { x: (left + right) / 2, y: bottom + 33, "font-style": "italic" }, "m/z"),
  );
}

function key({ right, top }, names, colours) {
  let x = right + 12;
  const entries = [...names].reverse().map((name) => {
    x -= widthOf(name) + 25;
    return [
      svg("rect", { x, y: top - 13, width: 9, height: 3, fill: colours[name] }),
      svg("text", { x: x + 13, y: top - 8 }, name),
    ];
  });
  return svg("g", { fill: QUIET, "text-anchor": "start" }, entries);
}
