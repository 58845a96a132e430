// Requests to the server. Each has a deadline, and fails with words that say what to do.

/** The time that the server gets for a search, unless the user allows more. */
export const SEARCH_SECONDS = 7;
/** The time that the page waits beyond that. The sum is under the server's default deadline. */
const GRACE_SECONDS = 2;

/** `status` is the server's, or 0 if it did not answer. */
export class Failure extends Error {
  constructor(message, status = 0, suggestions = []) {
    super(message);
    this.status = status;
    this.suggestions = suggestions;
  }
}

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

/** Keeps the token for this tab. What a header cannot hold, such as a pasted space, is dropped. */
export const setToken = (token) => sessionStorage.setItem("token", token.replace(/[^!-~]/g, ""));

async function refusal(reply) {
  // A proxy's refusal may not be JSON.
  const body = await reply.json().catch(() => ({}));
  const message = body.error ?? `status ${reply.status}`;
  const isPassing = reply.status >= 502;
  const words = isPassing ? `The server cannot answer now (${message}). Wait a moment.` : message;
  return new Failure(words, reply.status, body.suggestions);
}

/** Gives what `read` makes of the reply. The deadline covers the reading too. */
async function request(path, { body, signal, read = (reply) => reply.json() }) {
  const headers = {};
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem("token")}`;
  if (body) headers["Content-Type"] = "application/json";
  const seconds = (body?.max_seconds ?? SEARCH_SECONDS) + GRACE_SECONDS;
  const deadline = AbortSignal.timeout(1000 * seconds);
  try {
    const reply = await fetch(path, {
      method: body ? "POST" : "GET",
      headers,
      body: JSON.stringify(body),
      signal: signal ? AbortSignal.any([signal, deadline]) : deadline,
    });
    if (!reply.ok) throw await refusal(reply);
    return await read(reply);
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof Failure) throw error;
    throw new Failure(
      deadline.aborted
        ? "The server did not answer in time. It may be overloaded or suspended: look at " +
            "“rwdisk serve”, and restart it if need be."
        : "The server cannot be reached. Start “rwdisk serve” again, or check your connection.",
    );
  }
}

export const info = (signal) => request("info", { signal });

export const query = (body, signal) => request("query", { body, signal });

/** The best names for a text, and whether the server ran out of time to look at all of them. */
export function suggest(text, signal) {
  const read = async (reply) => ({
    names: await reply.json(),
    isPartial: reply.headers.get("Rwdisk-Partial") === "true",
  });
  return request(`suggest?${new URLSearchParams({ text })}`, { signal, read });
}

export const someNames = (signal) => request("suggest?prefix=&k=5", { signal });

/** The first `count` neighbours of a node. A hub's list is long, so the rest is never read. */
export function firstNeighbours(node, { incoming = false, count, signal }) {
  const read = async (reply) => {
    const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
    let text = "";
    while (text.split("\n").length <= count) {
      const { value, done } = await reader.read();
      if (done) break;
      text += value;
    }
    await reader.cancel();
    const wholeLines = text.split("\n").slice(0, -1);
    return wholeLines.slice(0, count).map((line) => JSON.parse(line).node);
  };
  return request(`neighbors?${new URLSearchParams({ node, incoming })}`, { signal, read });
}

/** The names that may have been meant, or null if a node has this very name. */
export async function corrections(name, signal) {
  try {
    await firstNeighbours(name, { count: 0, signal });
    return null;
  } catch (error) {
    if (error.status !== 404) throw error;
    return error.suggestions;
  }
}

/** Makes a source of signals, each of which aborts the one before. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
