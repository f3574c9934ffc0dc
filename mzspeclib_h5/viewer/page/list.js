// The paged list of what a search has found, and the row that is chosen in it.

import { ask, remembering } from "./api.js";
import { byId, capitalized, count, counted, fill, html, sentence } from "./dom.js";
import { charge, decoyMark, title } from "./details.js";

const inWords = (items) => new Intl.ListFormat("en-GB", { type: "disjunction" }).format(items);

export class List {
  #page = null; // the one on show
  #pageAt = null; // gives the page that starts at a row
  #row = 0; // the chosen one among all that were found, whose page may be on its way
  #searching = null;
  #waiting = null; // the moves that are meant for a list that is on its way

  /** `on` has the listeners: choose(key, neighbours), mirror(key), nothing() and searchBy(id). */
  constructor(on) {
    this.on = on;
    byId("previous").addEventListener("click", () => this.turn(-1));
    byId("next").addEventListener("click", () => this.turn(1));
  }

  /**
   * Until the answer comes, the old list stays and can be stepped through. But where it is empty,
   * or the spectrum `key` is on show already, moves wait and are made in the new list.
   */
  async search(query, key = null) {
    this.#searching?.abort();
    const waiting = [];
    this.#waiting = key !== null || !this.#page?.total ? waiting : null;
    const { signal } = (this.#searching = new AbortController());
    const slow = setTimeout(() => {
      if (query.q) fill(byId("found"), html("p", { class: "working" }, "Searching…"));
    }, 150);
    signal.addEventListener("abort", () => clearTimeout(slow));
    let page = { total: 0, first: 0, rows: [] };
    let report;
    try {
      page = await ask("list", { ...query, key }, signal);
      report = this.#report(page, query.q);
    } catch (error) {
      report = html("p", { class: "problem" }, sentence(error.message));
    }
    clearTimeout(slow);
    if (signal.aborted) return;
    fill(byId("found"), report);
    this.#pageAt = remembering((row) =>
      row === page.first ? Promise.resolve(page) : ask("list", { ...query, row }),
    );
    this.#show(page);
    const at = key === null ? 0 : page.rows.findIndex((row) => row.key === key);
    this.#row = page.first + at;
    if (page.rows[at]) this.#choose(at);
    else if (key === null) this.on.nothing();
    this.#waiting = null;
    for (const move of waiting) move();
  }

  step(rows) {
    this.#move(() => this.#goTo(this.#row + rows));
  }

  turn(pages) {
    this.#move(() => {
      const size = this.#page?.size;
      const first = (Math.floor(Math.max(this.#row, 0) / size) + pages) * size;
      if (first < this.#page?.total) this.#goTo(first);
    });
  }

  #move(move) {
    if (this.#waiting) this.#waiting.push(move);
    else move();
  }

  async #goTo(row) {
    if (!this.#page?.total) return;
    const [{ total, size }, pageAt] = [this.#page, this.#pageAt];
    const wanted = (this.#row = Math.min(Math.max(row, 0), total - 1));
    const isStale = () => wanted !== this.#row || pageAt !== this.#pageAt;
    try {
      const page = await pageAt(wanted - (wanted % size));
      if (isStale()) return;
      if (page !== this.#page) this.#show(page);
      this.#choose(wanted - page.first);
    } catch (error) {
      if (!isStale()) this.on.nothing(error);
    }
  }

  #choose(at) {
    const { rows, first, size, total } = this.#page;
    const list = byId("rows");
    list.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
    const option = list.children[at];
    option.setAttribute("aria-selected", "true");
    list.setAttribute("aria-activedescendant", option.id);
    // Show its neighbours too. scrollIntoView would move a narrow window away from the plot.
    const { offsetTop: top, offsetHeight: height } = option;
    const [least, most] = [top + 2 * height - list.clientHeight, top - height];
    list.scrollTop = Math.min(Math.max(list.scrollTop, least), most);
    const neighbours = [rows[at + 1], rows[at - 1]].filter(Boolean).map((row) => row.key);
    this.on.choose(rows[at].key, neighbours);
    if (at > size / 2 && first + size < total) this.#pageAt(first + size);
  }

  #show(page) {
    this.#page = page;
    const { rows, first, total } = page;
    fill(
      byId("rows"),
      rows.map((row, at) => this.#option(row, first + at)),
    ).scrollTop = 0;
    const last = first + rows.length;
    byId("range").textContent = `${count(first + 1)}–${count(last)} of ${count(total)}`;
    byId("pager").hidden = rows.length === total;
    byId("previous").disabled = first === 0;
    byId("next").disabled = last === total;
  }

  #option(row, at) {
    const click = (event) => (event.shiftKey ? this.on.mirror(row.key) : this.#goTo(at));
    const ion = row.adduct ?? charge(row) ?? row.formula;
    return html(
      "div",
      { role: "option", id: `row-${at}`, title: title(row), click },
      html("span", { class: "name" }, title(row)),
      html("span", { class: "key" }, decoyMark(row), `#${row.key}`),
      html(
        "span",
        { class: "ion" },
        [row.precursor_mz?.toFixed(4), ion].filter(Boolean).join(" · "),
      ),
    );
  }

  #report({ total, tried, untried, complaint }, text) {
    if (!text) return total === 0 && html("p", {}, "This library has no spectra.");
    const others = Object.entries(untried).map(([id, label]) =>
      html("button", { class: "link", click: () => this.on.searchBy(id) }, label),
    );
    const outcome = total
      ? [html("strong", {}, counted(total, "spectrum", "spectra")), ` by ${tried.at(-1)}`]
      : [html("strong", {}, "Nothing found"), ` for “${text}” by ${inWords(tried)}.`];
    return [
      html("p", {}, outcome),
      complaint && html("p", { class: "quiet" }, sentence(capitalized(complaint))),
      others.length > 0 &&
        html(
          "p",
          { class: "quiet" },
          "Or search by ",
          others.map((other, at) => [at > 0 && ", ", other]),
        ),
    ];
  }
}
