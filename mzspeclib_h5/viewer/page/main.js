// The page's state, which the address holds, and what changes it.

import { ask, parameters, remembering, request } from "./api.js";
import { decoyMark, heading, residues, sections, title } from "./details.js";
import { byId, counted, fill, html, save, sentence } from "./dom.js";
import { List } from "./list.js";
import { Plot } from "./plot.js";
import { summary } from "./summary.js";

const SMALL = 50_000; // spectra, up to which a library is searched as one types

// The search `q`, and `by` if it is read in one way only; two keys; and an m/z range.
const state = { q: null, by: null, key: null, mirror: null, zoom: null };
const spectrumOf = remembering((key) => ask("spectrum", { key }));
const plot = new Plot((zoom) => change({ zoom }));
const list = new List({
  choose(key, neighbours) {
    // A zoom stays while one compares, and is otherwise of no use for the next spectrum.
    const zoom = key === state.key || state.mirror ? state.zoom : null;
    change({ key, zoom }).then(() => neighbours.forEach(spectrumOf));
  },
  mirror: (mirror) => change({ mirror }),
  nothing: (error) => change({ key: null }).then(() => error && notify(error)),
  searchBy: (by) => search(state.q, by),
});
let library, addressTimer, typingTimer;
let showing = 0; // counts the calls of `show`, of which only the last may draw

const address = () => `#${parameters({ ...state, zoom: state.zoom?.join("_") })}`;

function change(changes) {
  Object.assign(state, changes);
  clearTimeout(addressTimer); // browsers refuse to change the address as fast as a key repeats
  addressTimer = setTimeout(() => history.replaceState(null, "", address()), 120);
  return show();
}

function followAddress(event) {
  clearTimeout(addressTimer);
  clearTimeout(typingTimer);
  // The timer may have written the old state over the new address before this event came.
  if (event) history.replaceState(null, "", event.newURL);
  const given = new URLSearchParams(location.hash.slice(1));
  for (const name of Object.keys(state)) state[name] = given.get(name) || null;
  const [low, high] = state.zoom?.split("_").map(Number) ?? [];
  state.zoom = low < high && Number.isFinite(high - low) ? [low, high] : null;
  byId("query").value = state.q ?? "";
  const { q, by, key } = state;
  return Promise.all([key && show(), list.search({ q, by }, key)]);
}

/** Only a search that is not `typed` gets a place of its own in the browser's history. */
function search(text, by = null, typed = false) {
  clearTimeout(typingTimer);
  const before = address();
  if (!typed) byId("query").value = text;
  const isNew = !typed || !state.q;
  Object.assign(state, { q: text.trim() || null, by });
  if (isNew && address() !== before) {
    history.replaceState(null, "", before);
    history.pushState(null, "", address());
  }
  list.search({ q: state.q, by }, state.q ? null : state.key);
}

async function show() {
  const turn = ++showing;
  const [upper, lower] = await Promise.allSettled(
    [state.key, state.mirror].map((key) => key && spectrumOf(key)),
  );
  if (turn !== showing) return;
  const [spectrum, mirror] = [upper.value, lower.value];
  byId("shown").hidden = !spectrum;
  notify(upper.reason ?? lower.reason, !spectrum && "There is no spectrum to show.");
  document.title = spectrum ? `${title(spectrum)} · ${library.title}` : library.title;
  byId("attributes").hidden = !spectrum;
  if (!spectrum) return;

  fill(byId("name"), title(spectrum), decoyMark(spectrum));
  fill(byId("facts"), heading(spectrum, search));
  fill(byId("residues"), residues(spectrum, library.colours));
  const usi =
    spectrum.usi &&
    html("section", {}, html("h3", {}, "USI"), html("code", { id: "usi" }, spectrum.usi));
  fill(byId("attributes"), sections(spectrum.sections), usi);
  byId("mirror").setAttribute("aria-pressed", state.mirror !== null);
  byId("mirror").title = state.mirror
    ? "Remove the spectrum below"
    : "Keep this spectrum below, to compare others with";
  fill(
    byId("mirrored"),
    mirror && [
      `▼ ${title(mirror)} `,
      html("span", { class: "quiet" }, `#${mirror.key}`),
      decoyMark(mirror),
    ],
  );
  byId("hint").hidden = state.zoom !== null;
  byId("whole").hidden = state.zoom === null;
  byId("plot").classList.toggle("mirrored", Boolean(mirror));
  plot.draw({ spectrum, mirror, zoom: state.zoom, colours: library.colours });
  byId("plot").dataset.key = spectrum.key;
}

function notify(error, otherwise = false) {
  const notice = fill(byId("notice"), error ? sentence(error.message) : otherwise);
  notice.className = error ? "problem" : "quiet";
  notice.hidden = !error && !otherwise;
}

async function download(to, suffix) {
  const { key } = state;
  try {
    const file = to === "svg" ? plot.file() : await (await request("download", { key, to })).blob();
    save(file, `spectrum-${key}.${suffix}`);
  } catch (error) {
    notify(error);
  }
}

async function summarize(whole = null) {
  fill(byId("summary"), html("p", { class: "working" }, "Summarizing…"));
  try {
    fill(
      byId("summary"),
      summary(await ask("summary", { whole }), search, () => summarize(true)),
    );
  } catch (error) {
    const again = html("button", { class: "link", click: () => summarize(whole) }, "Try again");
    fill(
      byId("summary"),
      html("p", { class: "problem" }, `The summary failed: ${sentence(error.message)} `, again),
    );
  }
}

const toggleMirror = () => change({ mirror: state.mirror ? null : state.key });

const KEYS = { ArrowDown: () => list.step(1), ArrowUp: () => list.step(-1) };
const KEYS_UNLESS_TYPING = {
  ArrowRight: () => list.turn(1),
  ArrowLeft: () => list.turn(-1),
  Home: () => list.step(-Infinity),
  End: () => list.step(Infinity),
  Escape: () => change({ zoom: null }),
  m: toggleMirror,
  M: toggleMirror,
  "/": () => byId("query").select(),
};

function listen() {
  const query = byId("query");
  addEventListener("hashchange", followAddress);
  addEventListener("keydown", (event) => {
    const action = KEYS[event.key] ?? (event.target !== query && KEYS_UNLESS_TYPING[event.key]);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    search(query.value);
    byId("rows").focus({ preventScroll: true });
  });
  query.addEventListener("input", () => {
    clearTimeout(typingTimer);
    if (library.spectra > SMALL && query.value) return;
    typingTimer = setTimeout(() => search(query.value, null, true), 250);
  });
  byId("mirror").addEventListener("click", toggleMirror);
  byId("whole").addEventListener("click", () => change({ zoom: null }));
  for (const [to, suffix] of Object.entries({ text: "mzSpecLib.txt", mgf: "mgf", svg: "svg" })) {
    byId(to).addEventListener("click", () => download(to, suffix));
  }
}

async function start() {
  library = await ask("library");
  fill(byId("title"), library.title).title = library.file;
  fill(byId("size"), counted(library.spectra, "spectrum", "spectra"));
  fill(byId("header"), sections(library.sections));
  listen();
  await followAddress();
  if (state.key) await spectrumOf(state.key).catch(() => null); // the first spectrum goes first
  summarize();
}

start().catch(notify);
