/** Brings a page's widgets to life. The widget NAME is the module NAME.js, which exports `mount(element, data)`. */

/**
 * Mount every widget below `root`, and return a function that releases them all.
 * @param {ParentNode} root
 */
export async function mountAll(root) {
  const elements = /** @type {HTMLElement[]} */ ([...root.querySelectorAll("[data-widget]")]);
  /** @type {((() => void) | undefined)[]} */
  const releases = await Promise.all(
    elements.map(async (element) => {
      const data = element.querySelector(":scope > script[type='application/json']")?.textContent;
      const widget = await import(`./${element.dataset.widget}.js`);
      return widget.mount(element, JSON.parse(data ?? "null"));
    }),
  );
  return () => releases.forEach((release) => release?.());
}
