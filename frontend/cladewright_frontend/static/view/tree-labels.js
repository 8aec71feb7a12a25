/** Measures text, and finds each edge's label a place where it covers nothing. */

/**
 * @import { Place } from "./tree-layout.js"
 * @typedef {{left: number, right: number, top: number, bottom: number}} Box
 */

export const FONT = "Helvetica, Arial, sans-serif";
export const LABEL_SIZE = 11;
const DIGIT_HEIGHT = 8.5;
const BAND = 16;

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = `100px ${FONT}`;
/** @type {Map<string, number>} */
const widths = new Map();

/**
 * @param {string} text
 * @param {number} size
 */
export function widthOf(text, size) {
  if (!text || !size) return 0;
  const width = widths.get(text) ?? ruler.measureText(text).width;
  widths.set(text, width);
  return (width * size) / 100;
}

/** Boxes, filed by bands of height so that a search looks at few. */
class Boxes {
  /** @type {Box[][]} */
  #bands = [];

  /** @param {Box} box */
  add(box) {
    for (let band = Math.floor(box.top / BAND); band * BAND <= box.bottom; band++) (this.#bands[band] ??= []).push(box);
  }

  /** @param {Box} box */
  miss({ left, right, top, bottom }) {
    for (let band = Math.floor(top / BAND); band * BAND <= bottom; band++) {
      if (this.#bands[band]?.some((box) => box.left < right && left < box.right && box.top < bottom && top < box.bottom)) return false;
    }
    return true;
  }
}

/**
 * Put each label above its edge, below it, or after its node: clear of lines if it can be, and always clear of
 * text. Return how many could go nowhere.
 * @param {Place[]} places
 * @param {string[]} texts
 * @param {number} nameSize
 */
export function placeLabels(places, texts, nameSize) {
  if (!texts.some(Boolean)) return 0;
  const [written, drawn, uprights] = [new Boxes(), new Boxes(), new Boxes()];
  for (const { parent, children, x, y, end, name, verdict } of places) {
    if (children.length) uprights.add({ left: x - 0.5, right: x + 0.5, top: children[0].y, bottom: children[children.length - 1].y });
    if (parent) drawn.add({ left: parent.x, right: x, top: y - 1, bottom: y + 1 });
    if (verdict) drawn.add({ left: x - 5, right: x + 5, top: y - 5, bottom: y + 5 });
    if (name) written.add({ left: end + 4, right: end + 5 + widthOf(name, nameSize), top: y - 0.45 * nameSize, bottom: y + 0.5 * nameSize });
  }
  let crowded = 0;
  places.forEach((place, at) => {
    if (!texts[at]) return;
    const [width, gap] = [widthOf(texts[at], LABEL_SIZE), place.verdict ? 7 : 3];
    const lift = place.pins.length ? 5.5 : 3.5;
    const ends = [
      [place.x - gap, place.y - lift],
      [place.x - gap, place.y + lift + DIGIT_HEIGHT],
      ...(place.children.length ? [[place.x + gap + width, place.y + DIGIT_HEIGHT / 2]] : []),
    ];
    const free = ends.map(([x, y]) => ({ left: x - width - 1, right: x + 1, top: y - DIGIT_HEIGHT - 1, bottom: y + 1 })).filter((box) => written.miss(box));
    const clear = free.filter((each) => drawn.miss(each));
    const box = clear.find((each) => uprights.miss(each)) ?? clear[0] ?? free[0];
    if (!box) return void crowded++;
    written.add(box);
    place.label = { text: texts[at], x: box.right - 1, y: box.bottom - 1 };
  });
  return crowded;
}
