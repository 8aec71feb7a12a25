/** Offers what the page shows to the reader as files. */

import { html, messageOf } from "./dom.js";

const PNG_SCALE = 3;
/** Below this, names and labels are too small to read. */
const LEAST_LEGIBLE_SCALE = 0.75;
/** What every browser's canvas can hold. */
const [MOST_SIDE, MOST_PIXELS] = [32_000, 120e6];

/**
 * @param {string} name
 * @param {string} type
 * @param {BlobPart} content
 */
export function save(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe in front, as in the engine's tables.
 * @param {string} stem
 * @param {unknown[][]} rows The first is the header.
 */
export function saveCsv(stem, rows) {
  /** @param {unknown} value */
  const cell = (value) => {
    if (typeof value !== "string") return String(value ?? "");
    const text = /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  save(`${stem}.csv`, "text/csv", rows.map((row) => `${row.map(cell).join(",")}\n`).join(""));
}

/**
 * @param {string} stem
 * @param {string} picture The text of an SVG file.
 */
export const saveSvg = (stem, picture) => save(`${stem}.svg`, "image/svg+xml", picture);

/**
 * Save a picture on white, with pixels enough for print. Return a caution if the browser cannot give it so many.
 * @param {string} stem
 * @param {string} picture The text of an SVG file.
 */
export async function savePng(stem, picture) {
  const image = html("img", { src: URL.createObjectURL(new Blob([picture], { type: "image/svg+xml" })) });
  await image.decode();
  const { naturalWidth: width, naturalHeight: height } = image;
  const scale = Math.min(PNG_SCALE, MOST_SIDE / Math.max(width, height), Math.sqrt(MOST_PIXELS / width / height));
  const canvas = html("canvas", { width: Math.round(width * scale), height: Math.round(height * scale) });
  const brush = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  brush.fillStyle = "white";
  brush.fillRect(0, 0, canvas.width, canvas.height);
  brush.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  /** @type {Blob | null} */
  const blob = await new Promise((resolve) => canvas.toBlob(resolve));
  if (!blob) throw new Error("The picture is too large for this browser. Save it as SVG.");
  save(`${stem}.png`, "image/png", blob);
  return scale < LEAST_LEGIBLE_SCALE ? "The picture is too large for a PNG whose text can be read. Save it as SVG." : "";
}

/**
 * Return a row of buttons, one for each format. A failure is told beside them, and so is a caution that is returned.
 * @param {string} what
 * @param {Record<string, () => unknown>} formats
 */
export function saveButtons(what, formats) {
  const problem = html("span", { className: "field-error", role: "alert", hidden: true });
  const buttons = Object.entries(formats).map(([format, action]) => {
    const onclick = async () => {
      problem.hidden = true;
      try {
        const caution = await action();
        if (caution) Object.assign(problem, { hidden: false, textContent: caution });
      } catch (error) {
        Object.assign(problem, { hidden: false, textContent: messageOf(error) });
      }
    };
    return html("button", { type: "button", className: "quiet small", ariaLabel: `Save ${format}: ${what}`, onclick }, format);
  });
  return html("div", { className: "tools saving push" }, problem, html("span", {}, "Save"), ...buttons);
}

/**
 * Return a title as the stem of a file's name.
 * @param {string} title
 */
export const stemOf = (title) => title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "") || "data";
