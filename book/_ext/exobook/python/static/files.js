// The runtime's files. The browser keeps each under its hash, because a host such as GitHub Pages
// dates every file anew when the site is published, and would send them all again.
export const runtime = new URL("../../runtime/", import.meta.url);
export const plainFetch = self.fetch.bind(self);
const held = new Map(); // Blobs by name, until they are taken.

/** Fetch a whole file, telling `onBytes` of each piece. A failure names the file. */
export async function download(name, onBytes) {
  try {
    const response = await plainFetch(new URL(name, runtime), { cache: "no-cache" });
    if (!response.ok) throw new Error(`status ${response.status}`);
    const [reader, pieces] = [response.body.getReader(), []];
    for (let piece; (piece = (await reader.read()).value); onBytes?.(piece.length)) pieces.push(piece);
    return new Blob(pieces);
  } catch (error) {
    throw new Error(`${name.split("/").pop()} did not arrive (${error.message})`);
  }
}

/** Where storage is missing, refused or full, nothing is kept. */
async function inCache(act) {
  try {
    await act(await caches.open(`exonb-runtime:${runtime.pathname}`));
  } catch {}
}

/** The list from bytecode.py, once the kept files that it names are held and the others deleted. */
export const manifest = download("labs.json").then(async (blob) => {
  const listed = JSON.parse(await blob.text());
  const recall = async (cache, key) => {
    const name = listed.names[key.url.split("/").pop()];
    const kept = name && (await (await cache.match(key)).blob());
    return kept && kept.size === (listed.sizes[name] ?? kept.size) ? held.set(name, kept) : cache.delete(key);
  };
  await inCache(async (cache) => Promise.all((await cache.keys()).map((key) => recall(cache, key))));
  return listed;
});

function keep(blob) {
  inCache(async (cache) => {
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await blob.arrayBuffer()));
    const hash = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
    if (hash in (await manifest).names) await cache.put(runtime + hash, new Response(blob));
  });
  return blob;
}

/** Have a file at hand for `take`. */
export async function hold(name, onBytes) {
  const { sizes } = await manifest;
  if (held.has(name)) return onBytes?.(sizes[name]);
  const blob = await download(name, onBytes);
  if (blob.size !== (sizes[name] ?? blob.size)) throw new Error(`${name} arrived damaged`);
  held.set(name, keep(blob));
}

/** A file's blob, at once even if it is not held: an `import` statement cannot wait for a promise. */
export function take(name) {
  const blob = held.get(name);
  if (held.delete(name)) return blob;
  const request = new XMLHttpRequest();
  request.open("GET", new URL(name, runtime), false);
  request.setRequestHeader("Cache-Control", "max-age=0");
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw new Error(`status ${request.status}`);
  return keep(new Blob([request.response]));
}
