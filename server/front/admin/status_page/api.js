// The JSON admin API. Paths are relative, so the page also works under a reverse proxy's prefix.

const TOKEN = "reprise-admin-token";
const TIMEOUT_MS = 15_000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const setToken = (token) => sessionStorage.setItem(TOKEN, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN);

// A GET, or a POST if there is a body.
export async function call(path, body) {
  const options = { headers: {}, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) };
  if (hasToken()) {
    const token = sessionStorage.getItem(TOKEN);
    if (/[^ -~]/.test(token)) throw new ApiError(401, "A header cannot carry this token.");
    options.headers.Authorization = `Bearer ${token}`;
  }
  if (body) {
    options.method = "POST";
    options.headers["Content-Type"] = "application/json";
    options.body = JSON.stringify(body);
  }
  const response = await fetch(`admin/v1/${path}`, options).catch(() => {
    throw new ApiError(0, "The proxy does not answer.");
  });
  if (response.ok) return response.json();
  const failure = await response.json().catch(() => null);
  throw new ApiError(response.status, failure?.error?.message ?? `HTTP ${response.status}`);
}
