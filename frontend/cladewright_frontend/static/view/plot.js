/** Draws a figure with Plotly, in the colours of the page's theme. */

import { html } from "./dom.js";

const CONFIG = {
  displaylogo: false,
  responsive: true,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  toImageButtonOptions: { format: "svg" },
};
const dark = matchMedia("(prefers-color-scheme: dark)");

/** @type {Promise<any> | undefined} */
let loading;

/** A report holds the script. A server's page fetches its five megabytes only if it has a figure. */
function loadPlotly() {
  const page = /** @type {any} */ (window);
  loading ??= new Promise((resolve, reject) => {
    if (page.Plotly) return resolve(page.Plotly);
    const src = new URL("../plotly.min.js", import.meta.url).href;
    document.head.append(html("script", { src, onload: () => resolve(page.Plotly), onerror: reject }));
  });
  return loading;
}

/**
 * @param {HTMLElement} element
 * @param {{data: object[], layout: Record<string, any>}} figure
 */
export async function mount(element, figure) {
  element.style.height = `${figure.layout.height}px`;
  const plotly = await loadPlotly();
  const draw = () => plotly.react(element, figure.data, { ...figure.layout, template: theme() }, CONFIG);
  /** @param {IntersectionObserverEntry[]} entries */
  const drawIfNear = (entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    watcher.disconnect();
    dark.addEventListener("change", draw);
    draw();
  };
  const watcher = new IntersectionObserver(drawIfNear, { rootMargin: "1500px" });
  watcher.observe(element);
  addEventListener("beforeprint", draw);
  return () => {
    watcher.disconnect();
    dark.removeEventListener("change", draw);
    removeEventListener("beforeprint", draw);
    plotly.purge(element);
  };
}

function theme() {
  const style = getComputedStyle(document.body);
  const [ink, line, paper] = ["--ink", "--line", "--paper"].map((name) => style.getPropertyValue(name).trim());
  const axis = { gridcolor: line, linecolor: line, zerolinecolor: line, automargin: true, title: { standoff: 10 } };
  return {
    layout: {
      font: { family: style.fontFamily, size: 13, color: ink },
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      margin: { l: 56, r: 16, t: 32, b: 48 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: axis,
      yaxis: axis,
    },
  };
}
