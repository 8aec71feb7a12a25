/** Keeps some of a reader's choices in the browser's storage, so that they outlast a reload. They never leave it. */

/**
 * A report that is replaced by that of another job keeps its address, so the key also names the result.
 * @param {Element} element
 */
const keyOf = (element) => `cladewright ${location.pathname} ${document.querySelector("[data-result]")?.getAttribute("data-result")} ${element.id}`;

/** @type {(key: string, value: unknown) => unknown} */
function written(_, value) {
  if (typeof value === "bigint") return { bigint: String(value) };
  return value instanceof Map ? { map: [...value] } : value instanceof Set ? { set: [...value] } : value;
}

/** @type {(key: string, value: any) => unknown} */
function read(_, value) {
  return value?.bigint ? BigInt(value.bigint) : value?.map instanceof Array ? new Map(value.map) : value?.set ? new Set(value.set) : value;
}

/**
 * Return the defaults with whatever was kept in their place.
 * @template {object} Choices
 * @param {Element} element
 * @param {Choices} defaults
 * @returns {Choices}
 */
export function withKept(element, defaults) {
  try {
    return { ...defaults, ...JSON.parse(localStorage.getItem(keyOf(element)) ?? "{}", read) };
  } catch {
    // The storage may be switched off. The choices then last as long as the page.
    return defaults;
  }
}

/**
 * Keep those of the named choices that are not at their defaults.
 * @template {object} Choices
 * @param {Element} element
 * @param {Choices} choices
 * @param {Choices} defaults
 * @param {(keyof Choices)[]} names
 */
export function keep(element, choices, defaults, names) {
  const changed = names.filter((name) => JSON.stringify(choices[name], written) !== JSON.stringify(defaults[name], written));
  try {
    if (!changed.length) localStorage.removeItem(keyOf(element));
    else localStorage.setItem(keyOf(element), JSON.stringify(Object.fromEntries(changed.map((name) => [name, choices[name]])), written));
  } catch {
    // The storage may be full or switched off, which must not stop the viewer.
  }
}
