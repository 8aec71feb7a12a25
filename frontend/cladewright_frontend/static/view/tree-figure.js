/** The figure that is saved of a view. It takes the room that its names and labels need, whatever the zoom. */

import { counted } from "./dom.js";
import { draw } from "./tree-drawing.js";
import { crowdedIn, layOut, MOST_ROW_HEIGHT, naturalRowHeight } from "./tree-layout.js";

/** @import { Choices, View, ViewerData } from "./tree-view.js" */

const LEAST_WIDTH = 640;
/** The factors for the rows' height and the edges' width, which are tried in turn until every label has its place. */
const STRETCHES = [[1, 1], [1.4, 1], [1.4, 2], [2, 2], [2.7, 4], [2.7, 8]];

/**
 * Return the text of the SVG file, and a caution if it lacks labels even so.
 * @param {ViewerData} data
 * @param {View} view
 * @param {Choices} choices
 * @param {{width: number, height: number}} frame
 */
export function figureOf(data, view, choices, frame) {
  const room = { ...frame, width: Math.max(frame.width, LEAST_WIDTH) };
  let scene = layOut(data, view, { ...choices, rowHeight: "auto" }, room);
  const least = Math.max(naturalRowHeight(scene.rows), typeof choices.rowHeight === "number" ? choices.rowHeight : 0);
  for (const [taller, wider] of STRETCHES) {
    const rowHeight = Math.min(least * taller, MOST_ROW_HEIGHT);
    scene = layOut(data, view, { ...choices, rowHeight, width: Math.max(choices.width, wider) }, room);
    if (!crowdedIn(scene)) break;
  }
  const picture = new XMLSerializer().serializeToString(draw(scene, { unshared: view.comparison?.unshared }));
  const crowded = crowdedIn(scene);
  return { picture, caution: crowded ? `The figure has no room for ${counted(crowded, "label")}. Try the shape Cladogram.` : "" };
}
