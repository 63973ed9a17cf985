// The page's worker. It starts Python, and passes the page's requests to `exopage.session`.
import { boot } from "./boot.js";
import { download } from "./files.js";
import "./pyodide.js"; // Named here too, so that all three scripts are fetched at once.

async function start({ maxTouchPoints }) {
  navigator.maxTouchPoints ??= maxTouchPoints;
  const report = (words, fraction) => postMessage({ progress: { words, fraction } });
  const [code, pyodide] = await Promise.all([download("../cells/exopage.zip"), boot(report)]);
  self.pyodide = pyodide;
  const extractDir = pyodide.runPython("import sysconfig; sysconfig.get_path('purelib')");
  pyodide.unpackArchive(await code.arrayBuffer(), "zip", { extractDir });
  session = pyodide.pyimport("exopage.session").Session((text) => postMessage(JSON.parse(text)));
  session.enter_browser(self.runtimeFile);
  postMessage({ result: true });
}

/** Python reports its own errors, so one that gets here has broken the interpreter. */
function crash(error) {
  postMessage({ crash: String(error.message ?? error).trim().split("\n").pop() });
}

let session;
self.onunhandledrejection = ({ reason }) => reason?.pyodide_fatal_error && crash(reason);
self.onmessage = async ({ data: request }) => {
  try {
    await (session ? session.answer(JSON.stringify(request)) : start(request));
  } catch (error) {
    crash(error);
  }
};
