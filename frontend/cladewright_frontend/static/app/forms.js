/** What the forms share. */

import { find } from "../view/dom.js";
import { messageOf } from "./server.js";

/**
 * Return the options that the user has changed, since a default may depend on what else is given. Values stay text:
 * the server alone judges them.
 * @param {HTMLFormElement} form
 */
export function readConfig(form) {
  /** @type {Record<string, string | string[] | boolean>} */
  const config = {};
  for (const control of form.querySelectorAll("[id^='option-'][name]")) {
    const { name, value, defaultValue, type, checked, defaultChecked } = /** @type {HTMLInputElement} */ (control);
    if (type === "checkbox") {
      if (checked !== defaultChecked) config[name] = checked;
    } else if (value !== defaultValue) {
      if (type === "textarea") config[name] = value.trim().split(/\s*\n\s*/).filter(Boolean);
      else if (value.trim()) config[name] = value.trim();
    }
  }
  return config;
}

/**
 * Do what a button stands for, once at a time, and show in the page's #problem why it failed.
 * @param {HTMLElement} button
 * @param {() => Promise<unknown>} action
 */
export async function attempt(button, action) {
  if (button.ariaDisabled) return;
  const problem = find(document, "#problem", HTMLElement);
  // A button that was really disabled would lose the keyboard's focus.
  button.ariaDisabled = "true";
  problem.hidden = true;
  try {
    await action();
  } catch (error) {
    problem.textContent = messageOf(error);
    problem.hidden = false;
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaDisabled = null;
  }
}
