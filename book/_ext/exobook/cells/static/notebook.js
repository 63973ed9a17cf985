// `exonb.notebook(name)`: a notebook's cells, with the reader's edits, files and choice of data.
// Edits come from the editor and from this browser's storage, and never from a link.
(() => {
  const exonb = (window.exonb ??= {});
  exonb.root = new URL("../../", document.currentScript.src);
  exonb.page = document.querySelector("meta[name=exonb-notebook]")?.content;

  /** The share of their lines that two pieces of code have in common. */
  function likeness(one, other) {
    const [lines, others] = [one, other].map((code) => new Set(code.split("\n").filter(Boolean)));
    return [...lines].filter((line) => others.has(line)).length / Math.max(lines.size, others.size, 1);
  }

  const opens = (code, file) => code.includes(JSON.stringify(file.path));

  /** Events, on the session: "outdated", "ran" {cell} and "called" {cell, version, simulated}. */
  class Notebook {
    edits = {};
    /** Saved edits of code that the book has since changed. Each has the `cell` that is still like it, if any. */
    orphans = [];
    /** Pairs of a pin and its wheel, once the reader has fetched the real data. */
    wheels = [];
    /** The reader's own files, each with its `name`, its `path` for Python and its `content` in base 64. */
    files = [];

    constructor(name, { cells, data }) {
      Object.assign(this, { name, cells, data, ids: Object.keys(cells) });
      this.key = `exonb:edits:${exonb.root.pathname}${name}`;
      // Ids shift when a chapter gains a cell, so an edit is known by the code that it replaced.
      for (const edit of this.#saved()) {
        const free = (id) => cells[id]?.source === edit.published && !(id in this.edits);
        const id = [edit.cell, ...this.ids].find(free);
        const score = (id) => likeness(cells[id].source, edit.published) + (id === edit.cell) / 100;
        const likeliest = this.ids.reduce((a, b) => (score(b) > score(a) ? b : a));
        if (id) this.edits[id] = edit.source;
        else this.orphans.push({ edit, cell: score(likeliest) >= 0.5 ? likeliest : null });
      }
    }

    source(id, edits = this.edits) {
      return edits[id] ?? this.cells[id].source;
    }

    /** The edited cells at or above this one. It needs them all. */
    #edited(id, edits = this.edits) {
      return this.ids.slice(0, this.ids.indexOf(id) + 1).filter((other) => other in edits);
    }

    isEdited(id) {
      return this.#edited(id).length > 0;
    }

    /** Whether the cell needs real data that the reader has not fetched. */
    lacksData(id) {
      const basis = [...this.cells[id].needs, id];
      return !this.wheels.length && this.data.some((pin) => basis.includes(pin.cell) && !this.fileOf(pin.cell));
    }

    fileOf(id) {
      return this.files.find((file) => opens(this.source(id), file));
    }

    /** Keep the files that some edit names, and no others. Gives whether this browser could save them. */
    async keepFiles(...added) {
      const sources = [...Object.values(this.edits), ...this.#saved().map((edit) => edit.source)];
      const older = this.files.filter(({ path }) => !added.some((file) => file.path === path));
      const files = (this.files = [...older, ...added].filter((file) => sources.some((code) => opens(code, file))));
      this.emit("outdated");
      return this.#inCache(`files/${this.name}`, async (cache, address) => {
        await cache.delete(address); // If the new one does not fit, the old must not pose as it.
        if (files.length) await cache.put(address, new Response(JSON.stringify(files)));
        return true;
      });
    }

    /** The edits that the cell's result rests on. It is empty for the published result. */
    version(id, edits = this.edits) {
      return this.#edited(id, edits).map((other) => JSON.stringify([other, edits[other]])).join();
    }

    /** Change a cell's code. Gives whether this browser could save it. */
    edit(id, source) {
      const { source: published } = this.cells[id];
      const before = this.edits[id];
      if (source === published) delete this.edits[id];
      else this.edits[id] = source;
      this.emit("outdated");
      const replaced = (edit) => edit.published === published && (edit.cell === id || edit.source === before);
      return this.#save(replaced, id in this.edits ? [{ cell: id, published, source }] : []);
    }

    forget({ edit }) {
      this.#save((other) => other.published === edit.published && other.source === edit.source, []);
      this.keepFiles();
    }

    /** Fetch the real data: the site's only request to another host. */
    async fetchData(onProgress) {
      const wheels = [];
      for (const pin of this.data) {
        const wheel = await exonb.session.call({ function: "exopage.data:download", arguments: { pin }, onProgress });
        wheels.push([pin, wheel]);
        await this.#inCache(`data/${pin.sha256}`, (cache, address) => cache.put(address, new Response(wheel)));
      }
      this.wheels = wheels;
      this.emit("outdated");
    }

    async recallData() {
      const recall = (path) => this.#inCache(path, async (cache, address) => (await cache.match(address))?.text());
      if (this.#saved().length) this.files = JSON.parse((await recall(`files/${this.name}`)) ?? "[]");
      const wheels = await Promise.all(this.data.map((pin) => recall(`data/${pin.sha256}`)));
      if (wheels.every(Boolean)) this.wheels = this.data.map((pin, place) => [pin, wheels[place]]);
      return this;
    }

    /** What the worker needs to know, as it is now. */
    state(published) {
      const cells = Object.fromEntries(this.ids.map((id) => [id, this.cells[id].source]));
      const edits = published ? null : { ...this.edits };
      return { notebook: this.name, cells, edits, real_data: this.wheels.length > 0 };
    }

    /** Take in the worker's answer to a request that was made in this `state`. */
    learn({ edits }, request, { simulated }) {
      const { cell } = request;
      if (!cell || request.background) return;
      const basis = { simulated, version: this.version(cell, edits) };
      request.onAnswer?.(basis);
      if (request.function) this.emit("called", { cell, ...basis });
    }

    emit(type, detail) {
      exonb.session.emit(type, { notebook: this.name, ...detail });
    }

    #saved() {
      const whole = (edit) => typeof edit?.published === "string" && typeof edit.source === "string";
      try {
        return JSON.parse(localStorage.getItem(this.key) ?? "[]").filter(whole);
      } catch {
        return [];
      }
    }

    /** Storage is read again first, so that what another tab has saved is kept. */
    #save(dropped, added) {
      const edits = [...this.#saved().filter((edit) => !dropped(edit)), ...added];
      try {
        if (edits.length) localStorage.setItem(this.key, JSON.stringify(edits));
        else localStorage.removeItem(this.key);
        return true;
      } catch {
        return false;
      }
    }

    /** Where a browser offers no cache, the data lasts until the page is left. */
    async #inCache(path, act) {
      try {
        return await act(await caches.open("exonb-data"), new URL(path, exonb.root));
      } catch {
        return undefined;
      }
    }
  }

  async function load(name) {
    try {
      const response = await fetch(new URL(`cells/${name}.json`, exonb.root), { cache: "no-cache" });
      if (!response.ok) throw new Error(`status ${response.status}`);
      return await new Notebook(name, await response.json()).recallData();
    } catch (error) {
      notebooks.delete(name);
      throw new Error(`The code of ${name} did not arrive (${error.message})`);
    }
  }

  const notebooks = new Map();
  exonb.notebook = (name = exonb.page) => {
    if (!notebooks.has(name)) notebooks.set(name, load(name));
    return notebooks.get(name);
  };
})();
