// node compile.mjs RUNTIME RESULT SOURCE...: run compile.py in the Pyodide of the folder RUNTIME.
import { readFileSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";

const [runtime, result, ...sources] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(join(runtime, "pyodide.mjs")));
// The order of a set, such as matplotlib's fonts, must be the same in every build.
const pyodide = await loadPyodide({ indexURL: runtime + sep, env: { PYTHONHASHSEED: "0" } });
for (const name of sources) pyodide.FS.writeFile(`/tmp/${name}`, readFileSync(join(runtime, name)));
try {
  pyodide.runPython(readFileSync(new URL("compile.py", import.meta.url), "utf8"));
  pyodide.globals.get("main")(`/tmp/${result}`, ...sources.map((name) => `/tmp/${name}`));
  writeFileSync(result, pyodide.FS.readFile(`/tmp/${result}`));
} catch (error) {
  console.error(error.message); // Node would print the whole of Pyodide's one-line script.
  process.exitCode = 1;
}
