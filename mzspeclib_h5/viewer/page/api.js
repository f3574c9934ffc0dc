// Asking the server.

/** Parameters for an address, without those that are not set. */
export const parameters = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value != null && value !== ""));

/** The response, or an error that says why there is none. 202 means that the work goes on. */
export async function request(path, values = {}, signal = null) {
  for (;;) {
    const response = await fetch(`api/${path}?${parameters(values)}`, { signal }).catch(() => {
      throw new Error("The viewer does not answer. Start mzspeclib-h5 view again, and reload.");
    });
    if (response.status === 200) return response;
    const problem = await response.json().catch(() => ({ detail: response.statusText }));
    if (response.status !== 202) throw new Error(problem.detail);
  }
}

export const ask = async (...all) => (await request(...all)).json();

/** The function, with its latest promises kept for their argument. One that fails is forgotten. */
export function remembering(load, most = 20) {
  const kept = new Map();
  return (argument) => {
    const promise = kept.get(argument) ?? load(argument);
    kept.delete(argument);
    kept.set(argument, promise);
    if (kept.size > most) kept.delete(kept.keys().next().value);
    promise.catch(() => kept.delete(argument));
    return promise;
  };
}
