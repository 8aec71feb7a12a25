/** Keeps the states in the list of jobs up to date while any job is under way. */

const POLL_MILLISECONDS = 2000;

while (document.querySelector("[data-active]")) {
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  const response = document.hidden ? null : await fetch(location.href).catch(() => null);
  if (!response?.ok) continue;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const cell of fresh.querySelectorAll("td[id]")) document.getElementById(cell.id)?.replaceWith(cell);
}

export {};
