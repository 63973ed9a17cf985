// The page's worker. It starts Python, and passes the page's requests to `exopage.session`.
import { boot, download, runtime } from "./boot.js";

const report = (words, fraction) => postMessage({ progress: { words, fraction } });

/** A file of the runtime, at once: an `import` statement cannot wait for a promise. */
function fetchNow(name) {
  const request = new XMLHttpRequest();
  request.open("GET", new URL(name, runtime), false);
  request.setRequestHeader("Cache-Control", "max-age=0");
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw new Error(`status ${request.status}`);
  return request.response;
}

async function start() {
  const code = download(new URL("../cells/exopage.zip", runtime));
  code.catch(() => {}); // It is awaited below.
  self.pyodide = await boot(report);
  const extractDir = pyodide.runPython("import sysconfig; sysconfig.get_path('purelib')");
  pyodide.unpackArchive(await (await code).arrayBuffer(), "zip", { extractDir });
  const session = pyodide.pyimport("exopage.session").Session((text) => postMessage(JSON.parse(text)));
  session.enter_browser(fetchNow);
  return session;
}

/** Python reports its own errors, so one that gets here has broken the interpreter. */
function crash(error) {
  postMessage({ crash: String(error.message ?? error).trim().split("\n").pop() });
}

let session;
self.onunhandledrejection = ({ reason }) => reason?.pyodide_fatal_error && crash(reason);
self.onmessage = async ({ data: request }) => {
  try {
    if (session) return await session.answer(JSON.stringify(request));
    session = await start();
    postMessage({ result: true });
  } catch (error) {
    crash(error);
  }
};
