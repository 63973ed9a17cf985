// Gives each `exonb-cell` its buttons: Edit, Run, Stop and Reset.
(() => {
  const { make, session, showOutput } = exonb;
  const KEYS = "Shift+Enter runs. Ctrl+] and Ctrl+[ indent.";
  const cells = new Map();

  class Cell {
    #editor;
    #running = false;

    constructor(element, notebook) {
      Object.assign(this, { element, notebook, id: element.dataset.cell });
      const code = element.querySelector("div.cell");
      this.input = code.querySelector(".cell_input");
      this.fold = code.querySelector("details");
      this.output = element.querySelector(".exonb-output") ?? code.appendChild(make("div", { className: "cell_output exonb-output" }));
      this.published = [...this.output.children];
      this.lab = document.querySelector(`.exonb-lab[data-cell="${CSS.escape(this.id)}"]`);

      const button = (name, onclick) => make("button", { type: "button", onclick }, name);
      this.stopButton = button("Stop", () => session.stop());
      this.runButton = button("Run", () => this.run());
      this.status = make("span", { className: "exonb-cell-status", role: "status" });
      this.progress = make("progress", { max: 1, hidden: true, ariaLabel: "Progress of this run" });
      const buttons = [button("Edit", () => this.edit()), this.runButton, this.stopButton, button("Reset", () => this.reset())];
      const ariaLabel = `Code cell ${notebook.ids.indexOf(this.id) + 1}`;
      this.bar = make("div", { className: "exonb-cell-bar", role: "group", ariaLabel }, ...buttons, this.status, this.progress);
      (this.fold ?? this.input).after(this.bar);

      this.marks = new exonb.Marks(element, notebook, this.id, "Press Run.");
      this.output.before(this.marks.element);
      this.marks.shows({ empty: !this.published.length });
      this.show("idle", "");
      this.allowStop(false);
      exonb.offerFile(this);
      if (this.id in notebook.edits) this.open().then(() => this.show("idle", "Your edit, kept in this browser."));
    }

    /** Replace the printed code by an editor, once. */
    open() {
      if (this.fold) this.fold.open = true;
      this.putResultBelow();
      return (this.#editor ??= this.#mount());
    }

    async #mount() {
      const value = this.notebook.source(this.id);
      const rows = value.split("\n").length + 1;
      const textarea = make("textarea", { value, rows, wrap: "off", spellcheck: false, hidden: true, ariaLabel: `${this.bar.ariaLabel}, in Python` });
      textarea.addEventListener("run", () => this.run());
      textarea.addEventListener("input", () => {
        const saved = this.notebook.edit(this.id, textarea.value);
        this.element.toggleAttribute("data-edited", this.id in this.notebook.edits);
        if (!saved) this.status.textContent = "This browser cannot save edits, so a reload will lose them.";
      });
      const printed = [...this.input.children];
      this.input.append(textarea);
      const editor = await exonb.editor(textarea);
      for (const part of printed) part.remove();
      this.element.toggleAttribute("data-edited", this.id in this.notebook.edits);
      return editor;
    }

    /** Folded code stands under its figure or lab until it is used. The buttons hold still as they swap. */
    putResultBelow() {
      const { element, lab } = this;
      const { top } = this.bar.getBoundingClientRect();
      if (element.firstElementChild.matches("figure")) element.append(element.firstElementChild);
      else if (element.previousElementSibling?.contains(lab)) element.after(element.previousElementSibling);
      else return;
      if (this.bar.contains(document.activeElement)) {
        scrollBy({ top: this.bar.getBoundingClientRect().top - top, behavior: "instant" });
      }
    }

    async edit() {
      (await this.open()).focus();
      if (!this.#running) this.status.textContent = matchMedia("(hover: hover)").matches ? KEYS : "";
      session.start().catch(() => {}); // Run reports a failure.
    }

    async run() {
      if (this.#running) return;
      this.#running = true;
      this.putResultBelow();
      this.allowStop(true);
      this.show("running", "Waiting for Python…");
      const { id: cell, notebook, output } = this;
      const alts = notebook.isEdited(cell) ? [] : this.published.filter((part) => part.alt).map((image) => image.alt);
      // The old result stays until there is a new one, so that the page does not jump.
      let begun = false;
      const begin = () => {
        if (begun) return;
        begun = true;
        output.replaceChildren();
        // Until Python has answered, assume the worst of the data.
        this.marks.shows({ version: notebook.version(cell), simulated: notebook.lacksData(cell) });
      };
      const onOutput = (shown) => {
        begin();
        if (shown.type === "lab" && shown.name === this.lab?.dataset.lab) return;
        showOutput(output, { alt: shown.type === "image" ? alts.shift() : undefined, ...shown });
      };
      const onProgress = ({ words, fraction }) => this.show("running", `${words}…`, fraction);
      try {
        await session.call({ cell, again: true, onOutput, onProgress, onAnswer: (answer) => {
          begin();
          this.marks.shows({ ...answer, empty: !output.children.length });
        } });
        this.show("done", "Done.");
        notebook.emit("ran", { cell });
      } catch (error) {
        if (error.traceback) begin();
        this.fail(error);
      }
      this.#running = false;
      this.allowStop(false);
    }

    fail(error) {
      if (error.stopped) return this.show("stopped", "Stopped. Your edits are safe.");
      if (!error.traceback) return this.show("failed", `${error.message}. Press Run to try again.`);
      const culprit = cells.get(error.cell);
      if (culprit && culprit !== this) {
        const button = make("button", { type: "button", onclick: () => culprit.edit() }, "Go to that cell");
        this.output.append(make("p", { className: "exonb-aside" }, "An earlier cell, which this one needs, failed. ", button));
      }
      showOutput(this.output, { type: "error", text: error.traceback });
      this.show("failed", `Failed with ${error.message.split(":")[0]}.`);
    }

    async reset() {
      if (this.#running) session.stop();
      const edited = this.id in this.notebook.edits;
      (await this.#editor)?.set(this.notebook.cells[this.id].source);
      this.notebook.keepFiles();
      this.output.replaceChildren(...this.published);
      this.marks.shows({ empty: !this.published.length });
      this.show("idle", edited ? "The book’s code is back. Undo in the editor returns yours." : "");
      if (edited) this.notebook.emit("ran", { cell: this.id });
    }

    allowStop(allowed) {
      allowed ||= this.#running;
      if (!allowed && document.activeElement === this.stopButton) this.runButton.focus();
      this.stopButton.disabled = !allowed;
    }

    show(state, words, fraction) {
      this.element.dataset.state = state;
      if (this.status.textContent !== words) this.status.textContent = words;
      this.progress.hidden = state !== "running";
      if (fraction) this.progress.value = fraction;
      else this.progress.removeAttribute("value");
    }

    /** An edit of code that the book has since changed is never run unasked, and never dropped. */
    offer(orphan) {
      const words = orphan.cell
        ? "The book’s code has changed since you edited it. "
        : "You edited a cell that this page no longer has. Your version is below, to copy from. ";
      const code = make("pre", { className: "exonb-text", tabIndex: 0 }, orphan.edit.source);
      const choice = (name, act) => make("button", { type: "button", onclick: async () => {
        await act();
        this.notebook.forget(orphan);
        notice.remove();
        this.runButton.focus();
      } }, name);
      const use = orphan.cell ? choice("Use my version", async () => (await this.open()).set(orphan.edit.source)) : "";
      const mark = make("p", { className: "exonb-mark" }, words, use, " ", choice("Discard my version", () => {}));
      const notice = make("div", { className: "exonb-offer" }, mark, code);
      this.bar.after(notice);
    }
  }

  /** Say, at the cell that loads real data, that a browser has it only if the reader chooses. */
  function offerData(notebook) {
    const notice = make("p", { className: "exonb-aside" });
    const update = () => {
      notice.hidden = notebook.data.some((pin) => notebook.fileOf(pin.cell));
      if (notebook.wheels.length) notice.replaceChildren("The real data is in this browser, and the code on this page uses it.");
    };
    notice.append("The book was made with the real data. Code that you run uses a simulated stand-in until you fetch it. ", exonb.dataOffer(notebook));
    session.addEventListener("outdated", update);
    update();
    cells.get(notebook.data[0]?.cell)?.element.append(notice);
  }

  async function enable(elements) {
    const notebook = await exonb.notebook();
    for (const element of elements) cells.set(element.dataset.cell, new Cell(element, notebook));
    for (const orphan of notebook.orphans) (cells.get(orphan.cell) ?? [...cells.values()][0]).offer(orphan);
    offerData(notebook);
    // A lab or a check can run away too, so any cell's Stop ends whatever has taken a while.
    let timer;
    session.addEventListener("busy", ({ detail: busy }) => {
      clearTimeout(timer);
      timer = setTimeout(() => cells.forEach((cell) => cell.allowStop(busy)), busy ? 1000 : 0);
    });
  }

  const elements = document.querySelectorAll(".exonb-cell");
  if (elements.length && location.protocol !== "file:") {
    enable(elements).catch((error) => {
      elements[0].append(make("p", { className: "exonb-mark" }, `${error.message}. Reload the page to edit and run it.`));
    });
  }
})();
