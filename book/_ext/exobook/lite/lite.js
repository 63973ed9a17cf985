// Runs before JupyterLite starts. JupyterLite stores any chapter that was run, and from then on
// hides the published one. So drop a stored chapter that is out of date and was never edited, and
// tell a reader who has edited one. Also say how to stop a cell, since Interrupt cannot, and ask the
// browser to keep the reader's work.
const STORAGE = `JupyterLite Storage - ${new URL(".", import.meta.url).pathname}`;

/** The same hash as in editions.py. Running the last cell adds an empty one, which is no edit. */
function edition(notebook) {
  const cells = notebook.cells.map((cell) => [cell.cell_type, [cell.source].flat().join("")]);
  const text = cells.map(([type, source]) => (source.trim() ? `${type}\0${source}\0` : ""));
  let digest = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text.join(""))) {
    digest = BigInt.asUintN(64, (digest ^ BigInt(byte)) * 0x100000001b3n);
  }
  return digest.toString(16);
}

const result = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** JupyterLite's database, or null on a first visit. */
function openStorage() {
  const request = indexedDB.open(STORAGE);
  request.onupgradeneeded = () => request.transaction.abort();
  return result(request).catch(() => null);
}

/** Drop the old chapters that were only run, and give the paths of the old ones with edits. */
async function dropUnedited() {
  const response = await fetch(new URL("editions.json", import.meta.url), { cache: "no-cache" });
  const { published, unmarked } = await response.json();
  const edited = new Set();
  const storage = await openStorage();
  if (storage?.objectStoreNames.contains("files")) {
    const files = storage.transaction("files", "readwrite").objectStore("files");
    for (const [path, latest] of Object.entries(published)) {
      const notebook = (await result(files.get(path)))?.content;
      const origin = notebook?.metadata?.exonb_edition ?? unmarked[path];
      if (!notebook?.cells || !origin || origin === latest) continue;
      if (edition(notebook) === origin) await result(files.delete(path));
      else edited.add(path);
    }
  }
  storage?.close();
  return edited;
}

function notify(app, message, button) {
  const options = { autoClose: false, actions: [button] };
  return app.commands.execute("apputils:notify", { message, type: "info", options });
}

/** Move the reader's copy to a free name, which uncovers the published chapter, and open that. */
async function openPublished(app, path) {
  const { contents } = app.serviceManager;
  const exists = (name) => contents.get(name, { content: false }).then(Boolean, () => false);
  const kept = (count) => path.replace(/\.ipynb$/, `-my-edits${count > 1 ? `-${count}` : ""}$&`);
  let count = 1;
  while (await exists(kept(count))) count++;
  await contents.rename(path, kept(count));
  await app.commands.execute("docmanager:open", { path });
}

/** Browsers may delete a site's storage. Safari does, unless it agrees not to. */
async function askToKeep(app) {
  if ((await navigator.storage?.persist?.()) || !navigator.vendor.startsWith("Apple")) return;
  const message = "This browser deletes your work after seven days without a visit. Keep a copy.";
  notify(app, message, { label: "Download", commandId: "docmanager:download" });
}

async function advise(edited) {
  while (!window.jupyterapp) await new Promise((wake) => setTimeout(wake, 100));
  const app = window.jupyterapp;
  await app.restored;

  function offerPublished() {
    const path = app.shell.currentWidget?.context?.path;
    if (!edited.delete(path)) return;
    const message = `There is a newer edition of ${path}. This is the older one, with your edits.`;
    const label = "Keep mine, and open the new one";
    notify(app, message, { label, commandId: "exonb:open-published", args: { path } });
  }
  app.commands.addCommand("exonb:open-published", {
    execute: ({ path }) => openPublished(app, path),
  });
  app.shell.currentChanged.connect(offerPublished);
  offerPublished();

  let asked;
  app.serviceManager.contents.fileChanged.connect((_, { type }) => {
    if (type === "save") asked ??= askToKeep(app);
  });

  app.commands.commandExecuted.connect((_, { id }) => {
    if (!id.endsWith(":interrupt-kernel")) return;
    const message =
      "In a browser, only a restart stops a running cell. Your edits stay, and variables are lost.";
    notify(app, message, { label: "Restart the kernel", commandId: "notebook:restart-kernel" });
  });
}

advise(await dropUnedited());
