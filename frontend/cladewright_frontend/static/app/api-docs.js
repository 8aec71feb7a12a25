/** Shows the API's own description, and lets the signed-in user try its routes. */

import { BASE, CSRF_HEADER } from "./server.js";

/** @type {any} */ (window).SwaggerUIBundle({
  url: `${BASE}/api/v1/openapi.json`,
  dom_id: "#api-docs",
  validatorUrl: null,
  /** @param {{headers: object}} request */
  requestInterceptor: (request) => ({ ...request, headers: { ...request.headers, ...CSRF_HEADER } }),
});
