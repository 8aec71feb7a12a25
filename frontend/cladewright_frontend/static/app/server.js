/** Talks to the server as the signed-in user. */

import { find, messageOf } from "../view/dom.js";

/** @param {string} name */
const meta = (name) => find(document, `meta[name="${name}"]`, HTMLMetaElement).content;

/** The path prefix of every address. */
export const BASE = meta("base");
export const CSRF_HEADER = { "X-CSRF-Token": meta("csrf-token") };
const MAX_UPLOAD_BYTES = Number(meta("max-upload-bytes"));
const POLL_MILLISECONDS = 1000;
const BACK = "The server could not be reached, but it is back now. Try again.";
const FAILED = "The server failed. Its log has more.";
/** A proxy's refusals come without a message of ours. */
const [TOO_LARGE, AWAY] = [413, [502, 503, 504]];

export class Unreachable extends Error {
  constructor() {
    super("The server cannot be reached.");
  }
}

/** The server's own refusal, with the option or the file that it finds at fault. */
export class Refusal extends Error {
  /** @param {{detail: string, option?: string | null, file?: string | null}} body */
  constructor({ detail, option, file }) {
    super(detail);
    this.option = option;
    this.file = file;
  }
}

/**
 * @param {number} status
 * @param {any} body
 */
export function errorOf(status, body) {
  if (status === 401) return new Error("You are signed out. Reload the page to sign in.");
  if (body?.detail) return new Refusal(body);
  if (AWAY.includes(status)) return new Unreachable();
  return new Error(status === TOO_LARGE ? "That is larger than this server takes." : FAILED);
}

/** @type {Promise<void> | null} */
let watch = null;

/** Wait until the server answers again. */
async function comeback() {
  do await new Promise((resolve) => setTimeout(resolve, 2 * POLL_MILLISECONDS));
  while (!(await fetch(import.meta.url, { method: "HEAD", cache: "no-store" }).catch(() => null))?.ok);
  watch = null;
}

/**
 * Put an error's message in an element. If the server is away, the message changes once it is back.
 * @template {Element} Place
 * @param {Place} element
 * @param {unknown} error
 */
export function tell(element, error) {
  const message = document.createTextNode(messageOf(error));
  element.replaceChildren(message);
  if (error instanceof Unreachable) (watch ??= comeback()).then(() => (message.data = BACK));
  return element;
}

/**
 * Say why a page that keeps itself up to date cannot, or with null that it can again.
 * @param {unknown} error
 */
export function showConnection(error) {
  const notice = find(document, "#offline", HTMLElement);
  const more = error instanceof Unreachable ? "Nothing is lost; this page keeps trying." : "What this page shows may be out of date.";
  const text = error ? `${messageOf(error)} ${more}` : "";
  // A screen reader would read it out again at each poll.
  if (notice.textContent !== text) notice.textContent = text;
  notice.hidden = !error;
}

/**
 * Return the JSON of the answer, or throw an error whose message is meant for the user.
 * @param {"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body] A `FormData`, or anything to be sent as JSON.
 * @param {object} [options]
 * @param {Record<string, string>} [options.headers]
 * @param {(share: number) => void} [options.onProgress] Told how much of the body has been sent.
 * @param {AbortSignal} [options.signal] Breaks the request off.
 * @returns {Promise<any>}
 */
export function ask(method, path, body, { headers, onProgress, signal } = {}) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    // fetch cannot report the progress of an upload.
    const request = new XMLHttpRequest();
    request.open(method, BASE + path);
    request.responseType = "json";
    const json = body && !(body instanceof FormData);
    const all = { ...CSRF_HEADER, ...(json && { "Content-Type": "application/json" }), ...headers };
    for (const [name, value] of Object.entries(all)) request.setRequestHeader(name, value);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    signal?.addEventListener("abort", () => request.abort());
    request.onabort = request.onerror = () => reject(new Unreachable());
    request.onload = () => {
      if (request.status < 400) resolve(request.response);
      else reject(errorOf(request.status, request.response));
    };
    request.send(json ? JSON.stringify(body) : body);
  });
}

/**
 * Send a file, and return its data set once the server has read it.
 * @param {File} file
 * @param {string | null | undefined} project
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} [signal]
 */
export async function upload(file, project, onProgress, signal) {
  // A proxy may break off a body that we refuse, and the reason would be lost.
  if (file.size > MAX_UPLOAD_BYTES) {
    const most = `${(MAX_UPLOAD_BYTES / 1e6).toLocaleString("en")} MB`;
    throw new Error(`The file is larger than the ${most} that this server takes. Compress it or thin it.`);
  }
  const body = new FormData();
  if (project) body.append("project_id", project);
  body.append("file", file);
  let dataset = await ask("POST", "/api/v1/datasets", body, { headers: { Prefer: "respond-async" }, onProgress, signal });
  while (dataset.state === "reading") {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    dataset = await ask("GET", `/api/v1/datasets/${dataset.id}`, undefined, { signal });
  }
  if (dataset.state === "refused") throw new Error(dataset.error);
  return dataset;
}
