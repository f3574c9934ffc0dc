// Placing the labels of peaks so that they cover neither each other nor a peak.

export const FONT = { family: "Helvetica, Arial, sans-serif", size: 12 };

const HEIGHT = FONT.size + 3;
const MARGIN = 1.5;
const ADJACENT = 6; // a label that is further from its peak is joined to it by a line

// Places at a peak's tip: `shift` is sideways in widths of the label, `rise` outwards in pixels.
const places = (rises, shifts, isUpright) =>
  rises.flatMap((rise) => shifts.map((shift) => ({ shift, rise, isUpright })));
const BEST_FIRST = [
  ...places([2], [0, 0.25, -0.25], false),
  ...places([10, 18], [0, 0.25, -0.25, 0.55, -0.55], false),
  ...places([-8], [0.6, -0.6], false), // beside the tip
  ...places([2], [0, 0.3, -0.3], true),
  ...places([26, 34, 46], [0, 0.25, -0.25, 0.55, -0.55], false),
  ...places([10, 22, 34], [0, 0.6, -0.6], true),
];

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT.size}px ${FONT.family}`;
export const widthOf = (text) => ruler.measureText(text).width;

const touch = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const isWithin = (a, b) =>
  a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
const box = (x1, y1, x2, y2) => ({
  left: Math.min(x1, x2),
  right: Math.max(x1, x2),
  top: Math.min(y1, y2),
  bottom: Math.max(y1, y2),
});

/**
 * The centres of the labels of `wanted`, of which the earlier get the better ones. One that finds no
 * room within `frame` is left out. Each peak rises from `base` to its tip at `x` and `y`.
 */
export function place(wanted, peaks, base, frame) {
  const sticks = peaks.map(({ x, y }) => box(x - 0.5, y, x + 0.5, base));
  const [taken, placed] = [[], []];
  for (const peak of wanted) {
    const [length, outwards] = [widthOf(peak.label) + 2 * MARGIN, Math.sign(peak.y - base) || -1];
    for (const { shift, rise, isUpright } of BEST_FIRST) {
      if (-rise >= Math.abs(peak.y - base)) continue; // it would cross the axis
      const [width, height] = isUpright ? [HEIGHT, length] : [length, HEIGHT];
      const [x, near] = [peak.x + shift * width, peak.y + outwards * rise];
      const room = box(x - width / 2, near, x + width / 2, near + outwards * height);
      const leader = rise > ADJACENT && [peak.x, peak.y + outwards * 2, (peak.x + x) / 2, near];
      const claimed = leader ? [room, box(...leader)] : [room];
      if (!isWithin(room, frame) || sticks.some((stick) => touch(room, stick))) continue;
      if (taken.some((other) => claimed.some((own) => touch(own, other)))) continue;
      taken.push(...claimed);
      placed.push({ peak, x, y: (room.top + room.bottom) / 2, isUpright, leader });
      break;
    }
  }
  return placed;
}
