/**
 * The form of a new job. Whenever its files change, the form gets the event "inputs", whose `detail` lists what was
 * read from each: a kind's own part of the form, templates/forms/KIND.html, may listen for it.
 */

import { find } from "../view/dom.js";
import { mountAll } from "../view/widgets.js";
import { attempt, readConfig } from "./forms.js";
import { ask, BASE } from "./server.js";
import { Slot } from "./uploads.js";

/** @import { Dataset } from "./uploads.js" */

const form = find(document, "#new-job", HTMLFormElement);
const kind = form.dataset.kind;
const slots = [...form.querySelectorAll(".slot")].map((slot) => new Slot(/** @type {HTMLElement} */ (slot)));

form.addEventListener("datasets", () => {
  find(form, "#problem", HTMLElement).hidden = true;
  form.dispatchEvent(new CustomEvent("inputs", { detail: slots.flatMap((slot) => slot.datasets) }));
});

const example = document.getElementById("example");
example?.addEventListener("click", () =>
  attempt(example, async () => {
    /** @type {Dataset[][]} */
    const inputs = await ask("POST", `/new/${kind}/example`);
    slots.forEach((slot, index) => {
      slot.clear();
      for (const dataset of inputs[index]) slot.add(dataset);
    });
  }),
);

form.onsubmit = (event) => {
  event.preventDefault();
  attempt(find(form, "#start", HTMLElement), async () => {
    const inputs = (await Promise.all(slots.map((slot) => slot.ids()))).flat();
    const name = find(form, "#job-name", HTMLInputElement).value;
    const job = await ask("POST", "/api/v1/jobs", { kind, inputs, name, config: readConfig(form) });
    location.assign(`${BASE}/jobs/${job.id}`);
  });
};

for (const button of form.querySelectorAll("#example, #start")) button.removeAttribute("disabled");
mountAll(form);
