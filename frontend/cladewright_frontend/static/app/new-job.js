/**
 * The form of a new job. Whenever its files change, the form gets the event "inputs", whose `detail` lists what was
 * read from each: a kind's own part of the form, templates/forms/KIND.html, may listen for it.
 */

import { counted, find, html } from "../view/dom.js";
import { mountAll } from "../view/widgets.js";
import { attempt, readConfig, writeConfig } from "./forms.js";
import { ExampleOptions, nameWhileSameFiles } from "./prefill.js";
import { Presets } from "./presets.js";
import { ask, BASE } from "./server.js";
import { Slot } from "./uploads.js";

/** @import { Dataset } from "./uploads.js" */

const TAXON_OPTIONS = ["outgroup", "keep", "taxa"];

const form = find(document, "#new-job", HTMLFormElement);
const kind = form.dataset.kind;
/** @type {{inputs: Dataset[][], options: Record<string, string>, name: string, project: string | null, example: boolean}} */
const start = JSON.parse(find(form, ":scope > script", HTMLElement).textContent);
const slots = [...form.querySelectorAll(".slot")].map((slot) => new Slot(/** @type {HTMLElement} */ (slot), start.project));
const name = find(form, "#job-name", HTMLInputElement);
const presets = [...form.querySelectorAll(".presets")].map((row) => new Presets(form, row));
const exampleOptions = new ExampleOptions(form);

/** Mark the presets that the fields now stand for, and say how many of the folded ones are set. */
function showSettings() {
  const config = readConfig(form);
  for (const row of presets) row.mark();
  const folded = Object.keys(config).filter((option) => form.querySelector(`#more-options #option-${option}`)).length;
  find(form, "#changed", HTMLElement).textContent = folded ? `(${counted(folded, "is", "are")} set)` : "";
}

/**
 * Offer the names that the files hold wherever an option wants one.
 * @param {Dataset[]} datasets
 */
function offerNames(datasets) {
  const taxa = [...new Set(datasets.flatMap((dataset) => (Array.isArray(dataset.taxa) ? dataset.taxa : [])))].sort();
  for (const old of form.querySelectorAll(".picker, .offered")) old.remove();
  for (const box of TAXON_OPTIONS.map((option) => form.querySelector(`textarea#option-${option}`))) {
    if (!(box instanceof HTMLTextAreaElement) || !taxa.length) continue;
    const ariaLabel = `Add a taxon: ${box.labels[0].textContent}`;
    const picker = html("select", { className: "picker small", ariaLabel }, new Option("Add a taxon…", ""), ...taxa.map((taxon) => new Option(taxon, taxon)));
    picker.onchange = () => {
      writeConfig(form, { [box.name]: [...new Set([...box.value.split("\n"), picker.value])].filter(Boolean).join("\n") });
      picker.value = "";
    };
    box.after(picker);
  }
  const partitions = datasets.flatMap((dataset) => Object.keys(dataset.partitions ?? {}));
  form.querySelector("#option-partition-choices")?.append(...partitions.map((value) => html("option", { className: "offered", value })));
}

/** Wait until every file has been read or refused, those that are added meanwhile too. */
async function arrival() {
  while (slots.some((slot) => slot.busy)) await Promise.all(slots.map((slot) => slot.arrival));
}

/**
 * The example arrives as any file does, so Start waits for it, and a file that is chosen meanwhile replaces it.
 * @param {Record<string, string>} options
 */
async function takeExample(options) {
  const answer = ask("POST", `/new/${kind}/example`);
  slots.forEach((slot, index) => {
    slot.clear();
    if ("example" in slot.element.dataset) slot.receive("The simulated example", async () => (await answer).inputs[index], true);
  });
  exampleOptions.lend(options);
  await arrival();
}

form.addEventListener("datasets", () => {
  const datasets = slots.flatMap((slot) => slot.datasets);
  find(form, "#problem", HTMLElement).hidden = true;
  if (!slots[0].holdsExample) exampleOptions.takeBack();
  offerNames(datasets);
  form.dispatchEvent(new CustomEvent("inputs", { detail: datasets }));
});
form.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement) presets.find((row) => row.settings.has(target))?.choose(target);
  showSettings();
});

const example = document.getElementById("example");
example?.addEventListener("click", () => attempt(example, () => takeExample(JSON.parse(example.dataset.options ?? "{}"))));

/** A job that is sent again unchanged, after an answer was lost or while its page loads, is not started twice. */
const sent = { body: "", key: "" };
addEventListener("pagehide", () => (sent.body = ""));
form.onsubmit = (event) => {
  event.preventDefault();
  attempt(find(form, "#start", HTMLElement), async () => {
    await arrival();
    if (!slots.every((slot) => slot.check())) return;
    const inputs = slots.flatMap((slot) => slot.datasets.map((dataset) => dataset.id));
    const body = { kind, inputs, name: name.value.trim() || null, project_id: start.project, config: readConfig(form) };
    if (sent.body !== JSON.stringify(body)) {
      Object.assign(sent, { body: JSON.stringify(body), key: crypto.getRandomValues(new Uint32Array(4)).join("-") });
    }
    const job = await ask("POST", "/api/v1/jobs", body, { headers: { "Idempotency-Key": sent.key } });
    location.assign(`${BASE}/jobs/${job.id}`);
  });
};

// A file that misses its place must not make the browser leave the form to show it.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    const { dataTransfer, target } = /** @type {DragEvent} */ (event);
    if (!dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    const slot = slots.find((each) => target instanceof Node && each.element.contains(target)) ?? slots[0];
    if (type === "drop") slot?.take([...dataTransfer.files]);
  });
}

await mountAll(form);
// After Back, the browser puts back what the fields held once the page has loaded.
if (document.readyState !== "complete") await new Promise((resolve) => addEventListener("pageshow", () => setTimeout(resolve)));
nameWhileSameFiles(name, start.name, start.inputs.flat());
// Over a slow connection, a preset can be chosen before this script has arrived.
const early = presets.map((row) => row.chosen);
writeConfig(form, start.options);
presets.forEach((row, at) => early[at] && row.choose(early[at]));
slots.forEach((slot, index) => slot.add(start.inputs[index]));
showSettings();
for (const button of form.querySelectorAll("#example, #start")) button.removeAttribute("disabled");
if (start.example) example?.click();
