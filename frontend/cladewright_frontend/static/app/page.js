/** What every page does. */

import { ask, BASE } from "./server.js";

/** @param {string} moment In ISO 8601. */
export const localTime = (moment) => new Date(moment).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {ParentNode} part Its times are shown in the reader's own zone. */
export function showLocalTimes(part) {
  for (const time of part.querySelectorAll("time")) time.textContent = localTime(time.dateTime);
}

showLocalTimes(document);

// Back may bring a page out of the browser's memory, as it was when it was left. Only a job's form is of use like that.
addEventListener("pageshow", ({ persisted }) => persisted && !document.getElementById("new-job") && location.reload());

document.querySelector("#sign-out")?.addEventListener("click", () => {
  const leave = () => location.assign(`${BASE}/sign-in`);
  ask("POST", "/sign-out").then(leave, () => location.reload());
});
