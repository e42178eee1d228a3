// Calls to the public API.

export const storedKey = () => sessionStorage.getItem("wildcast-key");

export const storeKey = (key) => sessionStorage.setItem("wildcast-key", key);

export async function send(path, options = {}) {
  const headers = { ...options.headers };
  if (storedKey()) headers.Authorization = `Bearer ${storedKey()}`;
  const answer = await fetch(path, { ...options, headers }).catch(() => {
    throw Object.assign(new Error("The service does not answer."), { status: 503 });
  });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({ detail: `Error ${answer.status}` }));
  throw Object.assign(new Error(problem.detail), { status: answer.status, errors: problem.errors });
}

export const getJson = async (path, options) => (await send(path, options)).json();

/** Links are absolute, but behind a proxy only their path is sure to be right. */
export const pathOf = (link) => link.slice(link.indexOf("/v1/") + 1);

export function asCurl(path, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    `curl -i ${quoted(new URL(path, document.baseURI).href)}`,
    ...(storedKey() ? ['-H "Authorization: Bearer $WILDCAST_API_KEY"'] : []),
    "-H 'Content-Type: application/json'",
    `-d ${quoted(JSON.stringify(body))}`,
  ].join(" \\\n  ");
}
