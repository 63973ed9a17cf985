// `exonb.session`: the page's one Python, which its cells, labs and checks share.
// It runs in a worker, so that neither loading nor a long cell ever holds up the page.
(() => {
  const WORKER = new URL("worker.js", document.currentScript.src);
  /** Loading is given up after this many milliseconds without news. */
  const PATIENCE = 120_000;
  const LOADING = { words: "Loading Python", fraction: 0 };

  /** Events: "progress" and "ready" as Python loads, "busy", and those of notebook.js. */
  class Session extends EventTarget {
    ready = false;
    progress = LOADING;

    #worker;
    #cache;
    #started;
    #waiting; // The request that the worker has yet to answer.
    #jobs = []; // The first is under way.
    #keptData = new Set();

    emit(type, detail) {
      this.dispatchEvent(new CustomEvent(type, { detail }));
    }

    /** Load Python, once. After a failure, the next call tries again. */
    start() {
      return (this.#started ??= this.#load());
    }

    /** Start while the reader reads, unless this is a phone, data is dear or the connection slow. */
    warmUp() {
      const { saveData, effectiveType } = navigator.connection ?? {};
      const isPhone = matchMedia("(pointer: coarse)").matches; // Only Chromium tells of the connection.
      if (isPhone || saveData || /[23]g/.test(effectiveType) || location.protocol === "file:") return;
      if (document.readyState !== "complete") {
        addEventListener("load", () => this.warmUp(), { once: true });
      } else if (document.hidden) {
        document.addEventListener("visibilitychange", () => this.warmUp(), { once: true });
      } else {
        const whenIdle = window.requestIdleCallback ?? ((act) => setTimeout(act, 500));
        // Nobody has asked for Python yet, so a failure waits to be met again by one who does.
        whenIdle(() => this.start().catch(() => {}), { timeout: 2000 });
      }
    }

    /** End the worker, which is the only way to stop Python. Every call in the queue fails. */
    stop({ restart = true } = {}) {
      const stopped = Object.assign(new Error("Stopped"), { stopped: true });
      for (const job of this.#jobs.splice(0)) job.reject(stopped);
      this.#end(stopped);
      this.emit("busy", false);
      if (restart) this.warmUp();
    }

    /**
     * Bring a cell up to date, then give the JSON result of `function(namespace, **arguments)`.
     * Every field of the request is optional:
     *
     * notebook    Its path under book/, without the suffix. The default is the page's own.
     * cell        This cell's id. It and those that it needs run, as edited, unless up to date.
     * again       Run `cell` even if it is up to date.
     * code        In place of `cell`: pieces of code, run as new cells after the cell `after`.
     * published   Ignore the reader's edits.
     * function    "module:name", with its `arguments`.
     * background  Let other calls go first.
     * onProgress  Hears of {words, fraction, cell}; `onOutput` gets each output of `cell` or `code`.
     * onAnswer    Hears what the result of `cell` rests on: {version, simulated}.
     *
     * An error from Python has a `traceback`, and the `cell` that raised it.
     */
    call(request) {
      return new Promise((resolve, reject) => {
        const job = { request, resolve, reject };
        const yields = (other, place) => place && other.request.background && !request.background;
        const place = this.#jobs.findIndex(yields);
        this.#jobs.splice(place < 0 ? this.#jobs.length : place, 0, job);
        if (!this.ready) request.onProgress?.(this.progress);
        if (this.#jobs.length === 1) this.#work();
      });
    }

    async #work() {
      this.emit("busy", true);
      for (let job; (job = this.#jobs[0]); this.#jobs.shift()) {
        await this.#perform(job).then(job.resolve, job.reject);
        if (job !== this.#jobs[0]) return; // It was stopped.
      }
      this.emit("busy", false);
    }

    async #perform(job) {
      const { cell, after, again, published, onProgress, onOutput } = job.request;
      const code = [job.request.code ?? []].flat();
      const message = { function: job.request.function, arguments: job.request.arguments };
      const inNotebook = cell || code.length || job.request.notebook;
      const [notebook] = await Promise.all([inNotebook && exonb.notebook(job.request.notebook), this.start()]);
      if (job !== this.#jobs[0]) return;
      if (!notebook) return (await this.#ask(message, job.request)).value;

      for (const [pin, wheel] of this.#keptData.has(notebook) ? [] : notebook.wheels) {
        await this.#ask({ function: "exopage.data:keep", arguments: { pin, wheel } });
        this.#keptData.add(notebook);
      }
      const state = notebook.state(published);
      for (const file of notebook.files.filter((file) => !this.#keptData.has(file))) {
        await this.#ask({ function: "exopage.data:keep_file", arguments: { path: file.path, content: file.content } });
        this.#keptData.add(file);
      }
      const shown = Boolean(onOutput);
      const answer = await this.#ask({ ...message, ...state, cell, after, again, code, shown }, { onProgress, onOutput });
      if (!published) notebook.learn(state, job.request, answer);
      return answer.value;
    }

    async #load() {
      if (!window.DecompressionStream) throw new Error("This browser is too old to run Python");
      // In a private window, Safari forgets the cache of files.js unless some page has it open.
      this.#cache ??= window.caches?.open(`exonb-runtime:${new URL("../../runtime/", WORKER).pathname}`).catch(() => {});
      const worker = (this.#worker = new Worker(WORKER, { type: "module" }));
      const crash = (words) => {
        if (worker !== this.#worker) return;
        const what = this.ready ? "Python crashed, and will start afresh" : "Python could not be loaded";
        this.#end(new Error(`${what}: ${words}`));
      };
      worker.onerror = (event) => crash(event.message ?? "the worker did not start");
      worker.onmessage = ({ data }) => {
        if (worker !== this.#worker) return;
        if (data.crash) crash(data.crash);
        else if (data.progress) this.#waiting.onProgress?.(data.progress);
        else if (data.output) this.#waiting.onOutput?.(data.output);
        else if (data.error) this.#waiting.reject(Object.assign(new Error(), data.error));
        else this.#waiting.resolve(data.result);
      };
      let timer;
      const onProgress = (progress) => {
        clearTimeout(timer);
        timer = setTimeout(crash, PATIENCE, "it stopped responding");
        this.progress = progress;
        this.emit("progress", progress);
        for (const job of this.#jobs) job.request.onProgress?.(progress);
      };
      onProgress(LOADING);
      const { maxTouchPoints } = navigator;
      await this.#ask({ maxTouchPoints }, { onProgress }).finally(() => clearTimeout(timer));
      this.ready = true;
      this.emit("ready");
    }

    #ask(message, { onProgress, onOutput } = {}) {
      return new Promise((resolve, reject) => {
        this.#waiting = { resolve, reject, onProgress, onOutput };
        this.#worker.postMessage(message);
      });
    }

    #end(reason) {
      this.#worker?.terminate();
      this.#waiting?.reject(reason);
      this.#worker = this.#started = this.#waiting = null;
      this.#keptData.clear();
      this.ready = false;
      this.progress = LOADING;
    }
  }

  const session = ((window.exonb ??= {}).session = new Session());
  addEventListener("pageshow", () => {
    if (document.querySelector(".exonb-lab, .exonb-cell, .exonb-exercise")) session.warmUp();
  });
  // A browser keeps a page that was left, for Back, and would keep its Python's memory too.
  addEventListener("pagehide", () => session.stop({ restart: false }));
})();
