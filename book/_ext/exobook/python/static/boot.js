// Loads Pyodide, numpy, matplotlib and `exonb` from this site, inside the worker.
// They come as bytecode, which bytecode.py makes at the build.
export const runtime = new URL("../../runtime/", import.meta.url);
const plainFetch = self.fetch.bind(self);

// Modules live for ever, so the collector of garbage need never look through them.
const IMPORTS = `
import gc, importlib
gc.disable()
importlib.invalidate_caches()
import exonb.labs
gc.freeze()
gc.enable()
`;

/** Fetch a whole file, telling `onBytes` of each piece. A failure names the file. */
export async function download(address, onBytes = () => {}) {
  try {
    const response = await plainFetch(address, { cache: "no-cache" });
    if (!response.ok) throw new Error(`status ${response.status}`);
    const pieces = [];
    const reader = response.body.getReader();
    for (let piece; !(piece = await reader.read()).done; onBytes(piece.value.length)) {
      pieces.push(piece.value);
    }
    return new Blob(pieces);
  } catch (error) {
    throw new Error(`${address.pathname.split("/").pop()} did not arrive (${error.message})`);
  }
}

/** Pyodide hangs on a failed download and reports no progress, so we fetch its files for it. */
function downloadAll(sizes, report) {
  const total = Object.values(sizes).reduce((sum, size) => sum + size);
  const megabytes = (bytes) => Math.round(bytes / 1e6);
  let received = 0;
  const onBytes = (count) => {
    received += count;
    const words = `Loading Python: ${megabytes(received)} of ${megabytes(total)} MB`;
    report(received < total ? words : "Starting Python", (0.7 * received) / total);
  };
  const fetchOne = async (name) => {
    const blob = await download(new URL(name, runtime), onBytes);
    if (blob.size !== sizes[name]) throw new Error(`${name} arrived damaged`);
    return blob;
  };
  return Object.fromEntries(Object.keys(sizes).map((name) => [name, fetchOne(name)]));
}

async function startPyodide(downloads, stdlib) {
  const files = new Map();
  const keep = async ([name, blob]) => files.set(new URL(name, runtime).href, await blob);
  const [{ loadPyodide }] = await Promise.all([
    import(new URL("pyodide.mjs", runtime)),
    import(new URL("pyodide.asm.mjs", runtime)), // Pyodide would ask for it only after the rest.
    ...Object.entries(downloads).map(keep),
  ]);
  self.fetch = async (address, options) => {
    const blob = files.get(String(address));
    const type = String(address).endsWith(".wasm") ? "application/wasm" : "application/octet-stream";
    return blob ? new Response(blob, { headers: { "Content-Type": type } }) : plainFetch(address, options);
  };
  const pyodide = await loadPyodide({ indexURL: runtime.href, stdLibURL: new URL(stdlib, runtime).href });
  self.fetch = plainFetch;
  return pyodide;
}

async function inflate(download) {
  const stream = (await download).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Write out a bundle: a line of JSON with each file's path and size, and then the files. */
function unpack(bundle, FS) {
  let start = bundle.indexOf("\n".charCodeAt(0)) + 1;
  const sizes = JSON.parse(new TextDecoder().decode(bundle.subarray(0, start)));
  const folders = Object.keys(sizes).map((path) => path.slice(0, path.lastIndexOf("/")));
  for (const folder of new Set(folders)) FS.mkdirTree(folder);
  for (const [path, size] of Object.entries(sizes)) {
    FS.writeFile(path, bundle.subarray(start, (start += size)), { canOwn: true });
  }
}

/** Pyodide, with `exonb` imported. `report(words, fraction)` hears of each step. */
export async function boot(report) {
  report("Loading Python", 0);
  const manifest = JSON.parse(await (await download(new URL("labs.json", runtime))).text());
  const downloads = Object.entries(downloadAll(manifest.sizes, report));
  const isBundle = ([name]) => manifest.bundles.includes(name);
  const core = Object.fromEntries(downloads.filter((each) => !isBundle(each)));
  // The interpreter starts while the packages are still on their way.
  const [pyodide, ...bundles] = await Promise.all([
    startPyodide(core, manifest.stdlib),
    ...downloads.filter(isBundle).map(([, blob]) => inflate(blob)),
  ]);
  report("Starting numpy and matplotlib", 0.8);
  for (const bundle of bundles) unpack(bundle, pyodide.FS);
  pyodide.runPython(IMPORTS);
  return pyodide;
}
