// Brings each `exonb-lab` element to life. Python does all the computing and drawing.
(() => {
  const { session } = exonb;
  const FIGURE_INCHES = 6;
  const DECIMAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;
  /** A drawing that takes more milliseconds than this can be stopped. */
  const SLOW = 4000;

  /** The places to drag in a lab's figure. Python lists where each can stop, and what that means. */
  class Handles {
    constructor(lab) {
      this.lab = lab;
      const figure = lab.part("figure");
      this.layer = figure.appendChild(document.createElement("div"));
      Object.assign(this.layer, { className: "exonb-lab-handles", ariaHidden: true });
      const sizes = new ResizeObserver(() => this.cover());
      for (const box of [figure, lab.image]) sizes.observe(box);
      lab.image.addEventListener("load", () => this.cover());
      this.replace(JSON.parse(figure.dataset.handles));
    }

    /** Lie exactly on the picture, which may not fill its box. */
    cover() {
      const { offsetLeft, offsetTop, offsetWidth, offsetHeight, naturalWidth, naturalHeight } = this.lab.image;
      const scale = Math.min(offsetWidth / naturalWidth, offsetHeight / naturalHeight);
      const [width, height] = [scale * naturalWidth, scale * naturalHeight];
      const box = { width, height, left: offsetLeft + (offsetWidth - width) / 2, top: offsetTop + (offsetHeight - height) / 2 };
      for (const [side, pixels] of Object.entries(box)) this.layer.style[side] = `${pixels}px`;
    }

    /** The elements are kept, since the reader may be holding one. */
    replace(handles) {
      this.handles = handles;
      const { children } = this.layer;
      while (children.length > handles.length) this.layer.lastChild.remove();
      while (children.length < handles.length) {
        const [index, knob] = [children.length, this.layer.appendChild(document.createElement("span"))];
        knob.className = "exonb-handle";
        knob.addEventListener("pointerdown", (event) => event.button === 0 && this.drag(knob, this.handles[index], event));
      }
      this.place();
    }

    place() {
      this.handles.forEach(({ sliders, stops }, index) => {
        const controls = sliders.map((name) => this.lab.control(name));
        const [left, top] = nearest(stops, ([, , ...values]) => values.map((value, i) => value - read(controls[i])));
        const knob = this.layer.children[index];
        Object.assign(knob.style, { left: `${100 * left}%`, top: `${100 * top}%` });
        knob.title = `Drag: ${controls.map(labelOf).join(", ")}`;
        knob.dataset.sliders = sliders.join(" ");
      });
    }

    /** A drag keeps the stops that it began with, even if a redraw moves the axes under it. */
    drag(knob, { sliders, stops }, grab) {
      grab.preventDefault();
      const held = knob.getBoundingClientRect();
      const [dx, dy] = [grab.clientX - held.x - held.width / 2, grab.clientY - held.y - held.height / 2];
      knob.setPointerCapture(grab.pointerId);
      knob.onlostpointercapture = () => (knob.onpointermove = null);
      knob.onpointermove = ({ clientX, clientY }) => {
        const { x, y, width, height } = this.layer.getBoundingClientRect();
        const [, , ...values] = nearest(stops, ([left, top]) => [x + left * width + dx - clientX, y + top * height + dy - clientY]);
        const moved = sliders.map((name) => this.lab.control(name)).filter((slider, i) => {
          const before = slider.value;
          slider.value = values[i];
          return slider.value !== before;
        });
        for (const slider of moved) slider.dispatchEvent(new Event("input", { bubbles: true }));
      };
    }
  }

  function nearest(stops, offsets) {
    const distances = stops.map((stop) => Math.hypot(...offsets(stop)));
    return stops[distances.indexOf(Math.min(...distances))];
  }

  class Lab {
    constructor(element) {
      this.element = element;
      this.name = element.dataset.lab;
      this.place = { notebook: element.dataset.notebook, cell: element.dataset.cell };
      this.part = (name) => element.querySelector(`.exonb-lab-${name}`);
      this.button = (action) => element.querySelector(`[data-action=${action}]`);
      this.form = this.part("controls");
      this.image = element.querySelector("img");
      this.notice = ""; // Said before any other status, until the reader next moves a control.
      this.pinned = null;
      this.stale = false; // Whether the controls have moved since a drawing last started.
      this.drawing = null; // A promise, while the figure catches up with them.
      this.running = null; // Holds the button Auto, while it takes the steps.
    }

    enable() {
      const { element, form } = this;
      this.handles = new Handles(this);
      this.defaults = this.values;
      form.addEventListener("input", ({ target }) => {
        if (target.matches("[data-kind=seed], select")) this.restartGames();
        this.changed();
      });
      form.addEventListener("submit", (event) => event.preventDefault());
      form.addEventListener("focusin", () => this.wake());
      // A finger may only be scrolling past.
      form.addEventListener("pointerdown", ({ pointerType }) => pointerType !== "touch" && this.wake());
      element.addEventListener("click", (event) => this.press(event.target.closest("button")));
      element.addEventListener("keydown", (event) => {
        if (event.key === "Escape") this.expand(false);
        // These keys work the controls, and must not also turn a slide.
        if (/^(Arrow.*|Home|End| )$/.test(event.key)) event.stopPropagation();
      });
      element.addEventListener("fullscreenchange", () => document.fullscreenElement || this.expand(false));
      element.addEventListener("focusout", ({ relatedTarget: next }) => {
        if (next && !element.contains(next)) this.expand(false);
      });
      this.part("link").addEventListener("click", (event) => this.share(event));
      this.unlock();
      this.show("idle", "Move a control to run this lab in your browser.");
      if (this.restore(new URLSearchParams(location.search))) this.changed(this.notice);
    }

    /** The reader has reached for a control, so Python is wanted. */
    wake() {
      if (!session.ready && this.state === "idle") this.changed();
    }

    unlock() {
      for (const control of this.element.querySelectorAll(":disabled")) control.disabled = false;
      this.describeValues();
    }

    get state() {
      return this.element.dataset.state;
    }

    get controls() {
      return [...this.form.querySelectorAll("input, select")];
    }

    control(name) {
      return this.controls.find((control) => control.name === name);
    }

    ofKind(kind) {
      return this.controls.filter((control) => control.dataset.kind === kind);
    }

    get values() {
      return Object.fromEntries(this.controls.map((control) => [control.name, read(control)]));
    }

    get expanded() {
      return this.element.classList.contains("exonb-lab-expanded");
    }

    /** Enough pixels for this screen, within reason. */
    get dpi() {
      const { width, height } = this.image.getBoundingClientRect();
      const shape = this.image.naturalWidth / this.image.naturalHeight || Infinity;
      const pixels = (Math.min(width, height * shape) || 0) * devicePixelRatio;
      return Math.round(Math.min(this.expanded ? 220 : 160, Math.max(105, pixels / FIGURE_INCHES)));
    }

    press(button) {
      if (!button || button.ariaDisabled === "true") return;
      const { action, move } = button.dataset;
      const input = button.closest(".exonb-lab-control")?.querySelector("input");
      if (action === "expand") return this.expand(!this.expanded);
      if (action === "stop") return session.stop();
      if (action === "auto") return this.running ? this.halt() : this.run(button, input);
      if (move) input.value = [...read(input), move];
      else if (action === "undo") input.value = read(input).slice(0, -1);
      else if (action === "back") input.stepDown();
      else if (action === "next") input.stepUp();
      else if (action === "pin") this.pinned = this.pinned ? null : this.values;
      else if (action === "seed") this.newSeed();
      else if (action === "reset") this.reset();
      else return;
      this.changed();
    }

    /** Take the remaining steps, or all of them again. Each is drawn before the next is taken. */
    async run(button, steps) {
      const run = (this.running = { button });
      const atEnd = () => steps.valueAsNumber >= Number(steps.max);
      button.ariaPressed = true;
      if (atEnd()) steps.value = steps.min;
      else steps.stepUp();
      for (;;) {
        await this.redraw();
        if (this.running === run && (atEnd() || this.state !== "ready")) this.halt();
        await new Promise((wake) => setTimeout(wake, 1000 * button.dataset.pace));
        if (this.running !== run) return;
        steps.stepUp();
      }
    }

    halt() {
      if (this.running) this.running.button.ariaPressed = false;
      this.running = null;
    }

    reset() {
      HTMLFormElement.prototype.reset.call(this.form);
      for (const game of this.ofKind("play")) game.value = game.dataset.default;
      this.pinned = null;
    }

    newSeed() {
      for (const seed of this.ofKind("seed")) {
        const count = seed.max - seed.min + 1;
        const jump = 1 + Math.floor(Math.random() * (count - 1));
        seed.value = Number(seed.min) + ((seed.value - seed.min + jump) % count);
      }
      this.restartGames();
    }

    restartGames() {
      for (const game of this.ofKind("play")) game.value = "";
    }

    /** Fill the screen, or the window where a browser has no full screen, as on an iPhone. */
    async expand(wanted) {
      if (wanted === this.expanded) return;
      const { element } = this;
      // The page keeps the lab's room, so that the reader comes back to the same place.
      element.parentElement.style.minHeight = wanted ? `${element.parentElement.offsetHeight}px` : "";
      element.classList.toggle("exonb-lab-expanded", wanted);
      this.button("expand").textContent = wanted ? "Leave full screen" : "Full screen";
      if (wanted) await element.requestFullscreen?.().catch(() => {});
      else if (document.fullscreenElement === element) await document.exitFullscreen();
      if (wanted && this.state === "ready") this.changed(); // for a sharper figure
    }

    /** Bring the numbers beside the controls, the buttons and the link up to date. */
    describeValues() {
      const link = new URL(location.pathname, location.href);
      for (const control of this.controls) {
        const box = control.closest(".exonb-lab-control");
        const offer = (action, open) => {
          const button = box.querySelector(`[data-action=${action}]`);
          if (button) button.ariaDisabled = !open;
        };
        const { turns } = control.dataset;
        const readout = box.querySelector(".exonb-lab-value");
        if (readout) readout.textContent = turns ? `${read(control).length} of ${turns}` : control.value;
        offer("back", control.valueAsNumber > Number(control.min));
        offer("next", control.valueAsNumber < Number(control.max));
        offer("undo", control.value !== "");
        link.searchParams.set(`${this.name}.${control.name}`, control.value);
        if (this.pinned) link.searchParams.set(`${this.name}.pin.${control.name}`, this.pinned[control.name]);
      }
      this.button("pin").textContent = this.pinned ? "Unpin" : "Pin curves";
      // On a slide, the hash already names the slide.
      link.hash = this.element.closest(".reveal") ? location.hash : this.element.id;
      this.part("link").href = link;
      this.handles.place();
    }

    /** Take from a link each value that its control can hold, and note those left out. True if it gave any. */
    restore(parameters) {
      const refused = new Set();
      const take = (prefix) => {
        const given = (control) => parameters.get(prefix + control.name);
        const mentioned = this.controls.filter((control) => given(control) !== null);
        for (const control of mentioned) if (!trySetting(control, given(control))) refused.add(labelOf(control));
        return mentioned.length > 0;
      };
      const pinned = !this.button("pin").hidden && take(`${this.name}.pin.`) ? this.values : null;
      this.reset();
      this.pinned = pinned;
      const [given, labels] = [take(`${this.name}.`), [...refused].join(", ")];
      this.notice = labels && `The link had no usable value for: ${labels}. Defaults are used there.`;
      return given || pinned !== null;
    }

    /** Follow a link in the text: back to the defaults, and then its values. A pin stays. */
    prompt(parameters) {
      const { pinned } = this;
      this.restore(parameters);
      this.pinned = pinned;
      this.changed(this.notice);
    }

    async share(event) {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.describeValues();
      const link = this.part("link").href;
      history.replaceState(null, "", link);
      const copied = await navigator.clipboard?.writeText(link).then(() => true, () => false);
      this.part("status").textContent = copied ? "Link copied." : "The link is in the address bar.";
    }

    /** The reader has done something, which takes over from Auto. */
    changed(notice) {
      this.halt();
      this.redraw(notice);
    }

    /** Values are read only when a drawing starts, so in a drag the last value always wins. */
    redraw(notice = "") {
      this.notice = notice;
      this.describeValues();
      this.stale = true;
      // Until Python has answered, any move may be tried: it skips those that the game refuses.
      for (const move of this.form.querySelectorAll("[data-move]")) move.ariaDisabled = false;
      return (this.drawing ??= this.catchUp().finally(() => (this.drawing = null)));
    }

    async catchUp() {
      while (this.stale) await this.draw();
    }

    async draw() {
      const onProgress = ({ words, fraction }) => this.show("loading", words, fraction);
      const loading = () => onProgress(session.progress);
      let timer;
      try {
        if (!session.ready) {
          loading();
          session.addEventListener("progress", loading);
          await session.start().finally(() => session.removeEventListener("progress", loading));
        }
        this.stale = false;
        this.show("drawing", "Drawing…");
        timer = setTimeout(() => (this.button("stop").hidden = false), SLOW);
        const view = await this.ask({ onProgress });
        Object.assign(this.image, { src: view.image, alt: view.alt });
        this.part("call").firstElementChild.textContent = view.call;
        if (view.form) this.replaceControls(view.form, view.values);
        this.handles.replace(view.handles);
        if (this.stale) return;
        this.settle(view);
        this.part("words").textContent = view.words;
      } catch (error) {
        if (error.stopped || !session.ready) this.stale = false;
        if (error.stopped) this.show("failed", "Python was stopped. Move a control to draw again.");
        else if (!session.ready) this.show("failed", `${error.message}. Move a control to try again.`);
        else if (!this.stale) this.show("failed", `The lab failed. ${error.message}`);
      } finally {
        clearTimeout(timer);
        this.button("stop").hidden = true;
      }
    }

    async ask(options) {
      const { name, values, dpi, pinned } = this;
      const unmoved = Object.keys(values).filter((key) => `${values[key]}` === `${this.defaults[key]}`);
      const request = { name, values, dpi, pinned, unmoved, digest: this.form.dataset.digest };
      this.version = (await this.notebook())?.version(this.place.cell);
      return session.call({ ...this.place, function: "exopage.labs:draw", arguments: request, ...options });
    }

    /** The notebook that declares this lab, unless the library does. */
    notebook() {
      return this.place.cell && exonb.notebook(this.place.notebook);
    }

    /** The figure matches the controls. Say how each game stands, and what is pinned. */
    settle(view) {
      const words = [];
      for (const game of this.ofKind("play")) {
        const [moves, allowed] = [view.moves[game.name], view.allowed[game.name]];
        if (!allowed.length) words.push("The game is over. Undo a move, or start again.");
        else if (moves.length < read(game).length) words.push("A move was not allowed, and was skipped.");
        game.value = moves;
        for (const button of movesOf(game)) button.ariaDisabled = !allowed.includes(button.dataset.move);
      }
      if (this.pinned) {
        const moved = this.controls.filter((control) => read(control) !== this.pinned[control.name]);
        const settings = moved.map((control) => `${labelOf(control)} ${this.pinned[control.name]}`);
        words.push(moved.length ? `Faint: ${settings.join(", ")}.` : "Pinned. Now move a control.");
      }
      this.describeValues();
      this.show("ready", words.join(" "));
    }

    /** A reader's edit has changed the controls. Those that were moved keep their values if they can. */
    replaceControls({ markup, digest }, values) {
      this.halt();
      this.handles.replace([]);
      this.form.innerHTML = markup;
      this.form.dataset.digest = digest;
      this.defaults = this.values;
      for (const control of this.controls) {
        if (control.name in values) control.value = values[control.name];
      }
      // A slider moves to its nearest step, which may not be the value that was drawn.
      this.stale ||= Object.entries(values).some(([name, value]) => `${this.values[name]}` !== `${value}`);
      this.button("seed").hidden = !this.ofKind("seed").length;
      this.pinned = null;
      this.unlock();
    }

    /** Draw once unseen, so that the reader's first move costs one redraw. */
    async warmUp() {
      const untouched = () => session.ready && ["idle", "ready"].includes(this.state);
      // An edit may hold an endless loop, so only the reader starts one.
      if ((await this.notebook())?.isEdited(this.place.cell) || !untouched()) return;
      const view = await this.ask({ background: true });
      if (this.state === "idle") this.settle(view);
    }

    async redrawIfOutdated(cell) {
      const version = (await this.notebook())?.version(this.place.cell);
      if (cell === this.place.cell || (this.version !== undefined && version !== this.version)) this.changed();
    }

    show(state, words, fraction) {
      const [status, progress] = [this.part("status"), this.element.querySelector("progress")];
      this.element.dataset.state = state;
      const text = `${this.notice} ${words}`.trim();
      if (status.textContent !== text) status.textContent = text;
      progress.hidden = state !== "loading";
      if (Number.isFinite(fraction)) progress.value = fraction;
    }
  }

  function read(control) {
    if (control.dataset.kind === "play") return control.value.split(",").filter(Boolean);
    return control.type === "range" ? control.valueAsNumber : control.value;
  }

  const labelOf = (control) => control.closest(".exonb-lab-control").firstElementChild.textContent;
  const movesOf = (game) => [...game.parentElement.querySelectorAll("[data-move]")];

  /** Set a control from text, if the text is one of the control's own values. */
  function trySetting(control, text) {
    const before = control.value;
    const isSlider = control.type === "range";
    if (isSlider && !DECIMAL.test(text)) return false;
    control.value = text; // A slider moves to its nearest step, and a list to no option at all.
    let held = isSlider ? control.valueAsNumber === Number(text) : control.selectedIndex >= 0;
    if (control.dataset.kind === "play") {
      const options = movesOf(control).map((button) => button.dataset.move);
      held = read(control).every((move) => options.includes(move));
    }
    if (!held) control.value = before;
    return held;
  }

  const mounted = [];
  const onPage = () => mounted.filter((lab) => lab.element.isConnected);

  exonb.mountLab = (element) => {
    const lab = new Lab(element);
    if (location.protocol === "file:") {
      const remedy = "Serve the site over HTTP, for example with “python run.py”.";
      return lab.show("unavailable", `Labs cannot run on a page opened from a file (file://). ${remedy}`);
    }
    mounted.push(lab);
    lab.enable();
  };

  // One lab at a time, the nearest first. A failure is shown when the reader comes to that lab.
  session.addEventListener("ready", async () => {
    const distance = ({ element }) => Math.abs(element.getBoundingClientRect().top);
    const waiting = onPage();
    while (waiting.length) {
      await Promise.all(mounted.map((lab) => lab.drawing));
      await waiting.sort((a, b) => distance(b) - distance(a)).pop().warmUp().catch(() => {});
    }
  });
  session.addEventListener("ran", ({ detail }) => {
    for (const lab of onPage()) {
      const here = (lab.place.notebook ?? exonb.page) === detail.notebook;
      if (here && lab.place.cell) lab.redrawIfOutdated(detail.cell);
    }
  });

  document.addEventListener("click", (event) => {
    const link = event.target.closest('a[href^="?"]');
    const lab = link && onPage().find(({ element }) => link.hash === `#${element.id}`);
    if (!lab || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    lab.prompt(new URLSearchParams(link.search));
    if (!lab.element.closest(".reveal")) lab.element.scrollIntoView({ block: "nearest" });
  });

  document.querySelectorAll(".exonb-lab").forEach((element) => exonb.mountLab(element));
})();
