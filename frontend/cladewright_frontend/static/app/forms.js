/** What the forms share. */

import { find, html } from "../view/dom.js";
import { Refusal, tell } from "./server.js";

/**
 * Return the options that the user has changed, since a default may depend on what else is given. Values stay text:
 * the server alone judges them.
 * @param {HTMLFormElement} form
 */
export function readConfig(form) {
  /** @type {Record<string, string | string[] | boolean>} */
  const config = {};
  for (const { name, value, defaultValue, type, checked, defaultChecked } of controlsOf(form)) {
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
 * Put text in the fields of these options, as if it had been typed.
 * @param {HTMLFormElement} form
 * @param {Record<string, string>} options An empty text gives an option its default.
 */
export function writeConfig(form, options) {
  const controls = controlsOf(form).filter(({ name }) => Object.hasOwn(options, name));
  for (const control of controls) {
    const text = options[control.name];
    if (control.type === "checkbox") control.checked = text ? ["yes", "true"].includes(text) : control.defaultChecked;
    // A menu's default has no value of its own.
    else control.value = control instanceof HTMLSelectElement && ![...control.options].some(({ value }) => value === text) ? "" : text;
  }
  for (const control of controls) control.dispatchEvent(new Event("input", { bubbles: true }));
}

/** @param {ParentNode} form */
function controlsOf(form) {
  return /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("[id^='option-'][name]")]);
}

/**
 * Return a message with the labels of the form's fields in place of their flags and keys. Quoted text is the user's.
 * @param {HTMLFormElement} form
 * @param {string} message
 */
function inLabels(form, message) {
  const labels = new Map(controlsOf(form).map(({ name, labels }) => [name, `“${labels?.[0].textContent.trim()}”`]));
  const words = /(?<!\w)'.*?'(?!\w)|".*?"|“.*?”|--([a-z-]+)|(?<=\boptions? )([a-z_]+)|(?<!\S)([a-z]+(?:_[a-z]+)+)(?=[.,]?(?:\s|$))/g;
  return message.replace(words, (whole, flag, named, key) => labels.get(flag?.replaceAll("-", "_") ?? named ?? key) ?? whole);
}

/**
 * Show a refusal beside the field or the file that it names, and return whether the form has that.
 * @param {HTMLFormElement} form
 * @param {Refusal} refusal
 */
function place(form, { message, option, file }) {
  const field = controlsOf(form).find(({ name }) => name === option);
  const row = [...form.querySelectorAll(".uploads strong")].find((name) => name.textContent === file)?.parentElement;
  const input = row?.closest(".slot")?.querySelector("input");
  if (field) blame(field, inLabels(form, message.replace(`The option ${option} `, "It ")));
  else if (row && input) blame(input, inLabels(form, message), row.lastElementChild ?? row);
  return Boolean(field ?? input);
}

/**
 * Show a message beside a control, and take the reader there. It stays until the control is changed.
 * @param {HTMLElement} control
 * @param {string} message
 * @param {Element} [after]
 */
export function blame(control, message, after = control.parentElement?.matches("label") ? control.parentElement : control) {
  const note = html("p", { className: "field-error", role: "alert", id: `fault-${control.id}` }, message);
  const described = control.getAttribute("aria-describedby") ?? "";
  after.after(note);
  control.ariaInvalid = "true";
  control.setAttribute("aria-describedby", `${note.id} ${described}`);
  const lifted = new AbortController();
  const lift = () => {
    lifted.abort();
    note.remove();
    control.ariaInvalid = null;
    control.setAttribute("aria-describedby", described);
  };
  control.addEventListener("input", lift, { signal: lifted.signal });
  for (const type of ["attempt", "inputs"]) control.closest("form")?.addEventListener(type, lift, { signal: lifted.signal });
  const folded = control.closest("details");
  if (folded) folded.open = true;
  control.focus({ preventScroll: true });
  note.scrollIntoView({ block: "center" });
}

/**
 * Do what a button stands for, once at a time. If that fails, say why: beside the option or file at fault, or else
 * in the page's #problem.
 * @param {HTMLElement} button
 * @param {() => Promise<unknown>} action
 */
export async function attempt(button, action) {
  if (button.ariaDisabled) return;
  const problem = find(document, "#problem", HTMLElement);
  // A button that was really disabled would lose the keyboard's focus.
  button.ariaDisabled = "true";
  problem.hidden = true;
  const form = button.closest("form");
  form?.dispatchEvent(new Event("attempt"));
  try {
    await action();
  } catch (error) {
    if (form && error instanceof Refusal && place(form, error)) return;
    tell(problem, form && error instanceof Refusal ? inLabels(form, error.message) : error);
    problem.hidden = false;
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaDisabled = null;
  }
}
