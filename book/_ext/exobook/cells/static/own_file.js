// Lets the reader give a file to a cell that has the line `my_file = None`. It stays in this browser.
(() => {
  const { make, session } = exonb;
  const INVITATION = /^my_file = None\b/m;
  const LINE = /^my_file *=[^\n]*/m;
  const GIVEN = /^my_file = "my_files\//m;
  const MAX_MEGABYTES = 50;

  function inBase64(file) {
    return new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
      reader.onerror = () => reject(reader.error);
      reader.readAsDataURL(file);
    });
  }

  /** The checksum makes a new version of the same file a new edit, so that old results go out of date. */
  function lineFor({ path, content }) {
    let sum = 0;
    for (let n = 0; n < content.length; n++) sum = (Math.imul(sum, 31) + content.charCodeAt(n)) >>> 0;
    return `my_file = ${JSON.stringify(path)}  # checksum ${sum.toString(16)}`;
  }

  exonb.offerFile = (cell) => {
    const { notebook, id } = cell;
    if (!INVITATION.test(notebook.cells[id].source)) return;
    const input = make("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
    const status = make("span", { role: "status" });
    let [taking, kept] = [false, true];

    const update = () => {
      const file = notebook.fileOf(id);
      let words = "It never leaves this browser.";
      if (file) {
        words = `Run now reads ${file.name}. ${kept ? "It stays in this browser until you press Reset." : "A reload will lose it."}`;
      } else if (GIVEN.test(notebook.source(id))) {
        words = "This browser does not have the file that the code names. Choose it again, or press Reset.";
      }
      if (!taking && status.textContent !== words) status.textContent = words;
    };

    input.onchange = async () => {
      const [chosen] = input.files;
      if (!chosen) return;
      taking = true;
      status.textContent = `Reading ${chosen.name}…`;
      try {
        if (chosen.size > MAX_MEGABYTES * 1e6) throw new Error(`It is over ${MAX_MEGABYTES} MB.`);
        const file = { name: chosen.name, path: `my_files/${chosen.name}`, content: await inBase64(chosen) };
        const editor = await cell.open();
        const [source, line] = [notebook.source(id), lineFor(file)];
        editor.set(LINE.test(source) ? source.replace(LINE, () => line) : `${line}\n${source}`);
        kept = await notebook.keepFiles(file);
        taking = false;
        update();
      } catch (error) {
        taking = false;
        status.textContent = `${chosen.name} was not taken. ${error.message}`;
      }
      input.value = ""; // Or choosing the same file again, once mended, would do nothing.
    };

    session.addEventListener("outdated", update);
    update();
    cell.bar.after(make("p", { className: "exonb-aside exonb-offer" }, make("label", {}, "Your own CSV or XLSX file: ", input), " ", status));
  };
})();
