// The picture on the page: it fits its box, zooms when dragged across, and has a tooltip.

import { byId, fill, html, rounded, svg } from "./dom.js";
import { picture } from "./picture.js";

const LEAST_DRAG = 5; // pixels
const REACH = 14; // pixels from which a peak answers the pointer
const NARROWEST = 1e-3; // m/z

export class Plot {
  #box = byId("plot");
  #tooltip = byId("tooltip");
  #content = null;
  #picture = null;
  #overlay = svg("g", {});
  #dragStart = null;

  /** `onZoom` is called with an m/z range, or with null for all peaks. */
  constructor(onZoom) {
    const on = (name, listener) =>
      this.#box.addEventListener(
        name,
        (event) => this.#picture && listener(this.#point(event), event),
      );
    on("pointerdown", (point, event) => {
      if (event.button !== 0) return;
      this.#box.setPointerCapture(event.pointerId);
      this.#dragStart = point.x;
      this.#pointAt(point);
    });
    on("pointermove", (point) =>
      this.#isDragged(point) ? this.#select(point) : this.#pointAt(point),
    );
    on("pointerup", (point) => {
      const ends = this.#isDragged(point) && [this.#dragStart, point.x].map(this.#picture.mzAt);
      this.#dragStart = null;
      if (!ends) return;
      const [low, high] = ends.sort((a, b) => a - b).map((mz) => Number(mz.toFixed(4)));
      onZoom([low, Math.max(high, low + NARROWEST)]);
    });
    on("pointercancel", () => this.#rest());
    on("pointerleave", (_, event) => event.pointerType === "mouse" && this.#rest());
    on("dblclick", () => onZoom(null));
    new ResizeObserver(() => this.#content && this.draw(this.#content)).observe(this.#box);
  }

  draw(content) {
    const { clientWidth, clientHeight } = this.#box;
    this.#content = content;
    if (!clientWidth) return;
    this.#rest();
    this.#picture = picture(content, clientWidth, clientHeight);
    this.#picture.element.append(this.#overlay);
    fill(this.#box, this.#picture.element, this.#tooltip);
  }

  /** What is on show, with its captions, at a size that does not depend on the window. */
  file() {
    const { element } = picture(this.#content, 960, this.#content.mirror ? 600 : 420, true);
    return new Blob([new XMLSerializer().serializeToString(element)], { type: "image/svg+xml" });
  }

  #point(event) {
    const [{ left, top }, { frame }] = [this.#box.getBoundingClientRect(), this.#picture];
    return {
      x: Math.min(Math.max(event.clientX - left, frame.left), frame.right),
      y: event.clientY - top,
    };
  }

  #isDragged({ x }) {
    return this.#dragStart !== null && Math.abs(x - this.#dragStart) >= LEAST_DRAG;
  }

  #rest() {
    this.#dragStart = null;
    this.#tooltip.hidden = true;
    fill(this.#overlay);
  }

  #select({ x }) {
    const { top, bottom } = this.#picture.frame;
    const [left, width] = [Math.min(x, this.#dragStart), Math.abs(x - this.#dragStart)];
    this.#tooltip.hidden = true;
    fill(
      this.#overlay,
      svg("rect", { class: "selection", x: left, y: top, width, height: bottom - top }),
    );
  }

  /** Of the peaks within reach on the pointer's side, the one whose line is nearest. */
  #pointAt({ x, y }) {
    const { peaks, base, frame } = this.#picture;
    const side = Math.sign(y - base);
    const distance = (peak) => Math.hypot(peak.x - x, Math.max(side * (y - peak.y), 0) / 4);
    const peak = peaks
      .filter((one) => Math.abs(one.x - x) <= REACH && Math.sign(one.y - base) !== -side)
      .sort((a, b) => distance(a) - distance(b))[0];
    this.#tooltip.hidden = !peak;
    fill(
      this.#overlay,
      peak && svg("circle", { cx: peak.x, cy: peak.y, r: 3.5, fill: peak.colour }),
    );
    if (!peak) return;
    fill(
      this.#tooltip,
      html("strong", {}, `m/z ${rounded(peak.mz, 10)}`),
      html("span", {}, `intensity ${rounded(peak.intensity, 7)} (${rounded(peak.percent, 3)}%)`),
      peak.annotation !== "" && html("code", {}, peak.annotation),
    );
    const { offsetWidth: width, offsetHeight: height, style } = this.#tooltip;
    style.left = `${Math.max(peak.x + 12 + width > frame.right ? peak.x - 12 - width : peak.x + 12, 0)}px`;
    style.top = `${Math.min(Math.max(peak.y - height / 2, 0), frame.bottom - height)}px`;
  }
}
