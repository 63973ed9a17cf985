// Loads Pyodide, numpy, matplotlib and `exonb` from this site, inside the worker.
// They come as bytecode, which bytecode.py makes at the build.
import { hold, manifest, runtime, take } from "./files.js";
import { loadPyodide } from "./pyodide.js";

// Modules live for ever, so the collector of garbage need never look through them.
const IMPORTS = `
import gc, importlib
gc.disable()
importlib.invalidate_caches()
import exonb.labs
gc.freeze()
gc.enable()
`;

/** Pyodide hangs on a failed download and reports no progress, so we fetch its files for it. */
function holdAll(sizes, report) {
  const total = Object.values(sizes).reduce((sum, size) => sum + size);
  const megabytes = (bytes) => Math.round(bytes / 1e6);
  let received = 0;
  const onBytes = (count) => {
    received += count;
    const words = `Loading Python: ${megabytes(received)} of ${megabytes(total)} MB`;
    report(received < total ? words : "Starting Python", (0.7 * received) / total);
  };
  return Object.fromEntries(Object.keys(sizes).map((name) => [name, hold(name, onBytes)]));
}

async function inflate(blob) {
  const stream = blob.stream().pipeThrough(new DecompressionStream("gzip"));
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
  const { sizes, stdlib, bundles: names } = await manifest;
  const arrivals = holdAll(sizes, report);
  const core = Object.keys(sizes).filter((name) => !names.includes(name));
  // The interpreter starts while the packages are still on their way.
  const [pyodide, ...bundles] = await Promise.all([
    Promise.all(core.map((name) => arrivals[name])).then(() => loadPyodide({ stdLibURL: runtime + stdlib })),
    ...names.map((name) => arrivals[name].then(() => inflate(take(name)))),
  ]);
  report("Starting numpy and matplotlib", 0.8);
  for (const bundle of bundles) unpack(bundle, pyodide.FS);
  pyodide.runPython(IMPORTS);
  return pyodide;
}
