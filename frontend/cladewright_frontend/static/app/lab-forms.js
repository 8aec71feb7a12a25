/** What a form of the lab's pages sends. Its controls' defaults are what the server held when it last told the page. */

/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control */

/** @param {HTMLFormElement} form */
const controlsOf = (form) => [.../** @type {NodeListOf<Control>} */ (form.querySelectorAll("input, select, textarea"))];

/**
 * @param {Control} control
 * @returns {control is HTMLInputElement & {type: "checkbox"}}
 */
const isBox = (control) => control.type === "checkbox";

/** @param {Control} control */
function valueOf(control) {
  if (isBox(control)) return control.checked;
  if (control.type === "number") return control.value ? Number(control.value) : null;
  return control instanceof HTMLSelectElement ? control.value || null : control.value;
}

/** @param {Control} control */
function isChanged(control) {
  if (isBox(control)) return control.checked !== control.defaultChecked;
  if (!(control instanceof HTMLSelectElement)) return control.value !== control.defaultValue;
  return control.selectedIndex !== Math.max([...control.options].findIndex((option) => option.defaultSelected), 0);
}

/**
 * @param {HTMLFormElement} form
 * @param {boolean} changesOnly An older tab must not send back what has been changed elsewhere since it was opened.
 */
export function bodyOf(form, changesOnly) {
  /** @type {Record<string, unknown>} */
  const body = {};
  for (const control of controlsOf(form)) {
    const { name, value, dataset } = control;
    if (dataset.repeats && body[dataset.repeats] !== value) throw new Error("The two passwords differ.");
    if (name && (!changesOnly || isChanged(control))) body[name] = valueOf(control);
  }
  return body;
}

/**
 * Take note of what the server now holds, and show it wherever the user has not changed the form since sending it.
 * @param {HTMLFormElement} form
 * @param {Record<string, unknown>} sent
 * @param {Record<string, unknown>} held
 */
export function settle(form, sent, held) {
  for (const control of controlsOf(form).filter(({ name }) => Object.hasOwn(held, name))) {
    const edited = Object.hasOwn(sent, control.name) ? valueOf(control) !== sent[control.name] : isChanged(control);
    const [typed, text] = [control.value, String(held[control.name] ?? "")];
    if (isBox(control)) {
      const ticked = control.checked;
      control.defaultChecked = text === "true";
      control.checked = edited ? ticked : control.defaultChecked;
    } else if (control instanceof HTMLSelectElement) {
      // A project that was made in another tab is not in this menu.
      if (![...control.options].some(({ value }) => value === text)) control.append(new Option("(a newer one)", text));
      for (const option of control.options) option.defaultSelected = option.value === text;
      control.value = edited ? typed : text;
    } else {
      control.defaultValue = text;
      control.value = edited ? typed : text;
    }
  }
}
