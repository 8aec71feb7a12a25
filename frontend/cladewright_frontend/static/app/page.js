/** What every page does. */

import { ask, BASE } from "./server.js";

for (const time of document.querySelectorAll("time")) {
  time.textContent = new Date(time.dateTime).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

document.querySelector("#sign-out")?.addEventListener("click", () => {
  const leave = () => location.assign(`${BASE}/sign-in`);
  ask("POST", "/sign-out").then(leave, () => location.reload());
});
