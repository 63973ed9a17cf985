// Pyodide's `loadPyodide`, for our worker and JupyterLite's. It uses files.js, and guards Safari's engine.
import { hold, plainFetch, runtime, take } from "./files.js";

const IS_WEBKIT = /AppleWebKit(?!.*Chrome\/)/.test(navigator.userAgent);
const official = import(new URL("pyodide.mjs", runtime));
const get = (name, type) => hold(name).then(() => new Blob([take(name)], { type }));

self.runtimeFile = (name) => new FileReaderSync().readAsArrayBuffer(take(name)); // for exopage/packages.py
self.fetch = async (address, options) => {
  const [, name] = String(address).split(runtime.href);
  if (!name) return plainFetch(address, options);
  return new Response(await get(name, name.endsWith(".wasm") ? "application/wasm" : ""));
};

export async function loadPyodide(options) {
  // Pyodide avoids a crash on iPads, which it tells from Macs by this number. A worker lacks it,
  // so where the page has not handed it over, assume an iPad.
  if (IS_WEBKIT) navigator.maxTouchPoints ??= 5;
  const createPyodideModule = (await import(URL.createObjectURL(await get("pyodide.asm.mjs", "text/javascript")))).default;
  const pyodide = await (await official).loadPyodide({ ...options, indexURL: runtime.href, createPyodideModule });
  // WebKit ends a worker only when it next runs JavaScript, as Python does to look at this buffer.
  if (IS_WEBKIT) pyodide.setInterruptBuffer(new Int32Array(1));
  return pyodide;
}
