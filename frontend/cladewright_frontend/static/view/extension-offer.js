/** A button that extends the job with some options, by the form of the job's page. Only its owner has that form. */

import { button } from "./dom.js";

/**
 * @param {HTMLElement} element
 * @param {{text: string, options: Record<string, number | boolean | null>}} data
 */
export function mount(element, { text, options }) {
  const extend = () => {
    const form = document.forms.namedItem("extend");
    form?.reset();
    for (const [name, value] of Object.entries(options)) {
      const control = form?.elements.namedItem(name);
      if (control instanceof HTMLInputElement) Object.assign(control, typeof value === "boolean" ? { checked: value } : { value: value ?? "" });
    }
    form?.requestSubmit();
    document.querySelector("#job")?.scrollIntoView();
  };
  if (document.forms.namedItem("extend")) element.replaceChildren(button(text, extend));
}
