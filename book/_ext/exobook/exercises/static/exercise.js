// Judges the reader's answer to an exercise, against what the build got from the solution's code.
(() => {
  const { make } = exonb;
  const agrees = (seen, other, within) =>
    String(seen.shape) === String(other.shape) &&
    seen.numbers.every((number, n) => Math.abs(number - other.numbers[n]) <= within);

  function inWords(shape) {
    if (shape.length > 1) return `a ${shape.join(" by ")} array`;
    return shape.length ? `a list of ${shape[0]}` : "one number";
  }

  /** Hints are the book's own HTML. Whatever comes from the reader goes in as text. */
  const markup = (html) => make("span", { innerHTML: html });

  class Answer {
    constructor(form) {
      this.form = form;
      this.check = JSON.parse(form.dataset.check);
      this.field = form.elements.answer;
      for (const control of form.elements) control.disabled = false;
      form.addEventListener("submit", (event) => {
        event.preventDefault();
        if (!this.running) this[this.check.kind](this.field.value);
      });
      form.addEventListener("input", () => this.running || this.say("idle"));
      if (this.check.kind === "code") this.prepareForCode();
      this.say("idle");
    }

    say(state, ...words) {
      const opening = { right: "Right. ", wrong: "Not yet. " }[state];
      this.form.dataset.state = state;
      const verdict = this.form.querySelector("[role=status]");
      verdict.replaceChildren(...(opening ? [make("strong", {}, opening)] : []), ...words);
      exonb.typeset(verdict);
    }

    sayRight() {
      this.say("right", "Open the solution to compare your reasons with ours.");
    }

    choice(chosen) {
      const mistake = this.check.mistakes.find(({ answer }) => answer === chosen);
      if (!chosen) this.say("idle", "Choose one of the options first.");
      else if (mistake) this.say("wrong", markup(mistake.hint));
      else this.sayRight();
    }

    number(text) {
      const { ask, answer, within, mistakes, hint } = this.check;
      let number = exonb.readNumber(text);
      // Asked for a percentage, "50%" may stand for 50.
      if (/per ?cent|%/i.test(ask) && /%\s*$/.test(text) && Math.abs(100 * number - answer) <= within) number *= 100;
      const reading = Number(text) === number ? "" : `That comes to ${Number(number.toPrecision(6))}. `;
      const near = (other, margin) => Math.abs(number - other) <= margin;
      const [mistake] = mistakes
        .filter((one) => near(one.answer, Math.max(within, Math.abs(one.answer) / 100)))
        .sort((one, other) => Math.abs(number - one.answer) - Math.abs(number - other.answer));
      if (!Number.isFinite(number)) this.say("idle", "Type one number or a short formula, such as -0.25, 50% or 1 - sqrt(2)/3.");
      else if (near(answer, within)) this.sayRight();
      else if (mistake) this.say("wrong", reading, markup(mistake.hint));
      else if (near(answer, 4 * within)) this.say("wrong", reading, "It is close, so try more digits. ", markup(hint));
      else this.say("wrong", reading, markup(hint));
    }

    async code(source) {
      const { trials, after } = this.check;
      const output = this.form.querySelector(".exonb-answer-output");
      output.replaceChildren();
      this.running = true;
      this.form.elements.stop.hidden = false;
      this.say("checking", "Checking…");
      try {
        const seen = await exonb.session.call({
          after,
          published: true,
          // The second piece does nothing, but the cells that the trials need are run for it.
          code: [source, `lambda: [${trials.join(",")}];`],
          function: "exopage.answers:observe",
          arguments: { trials },
          onProgress: ({ words }) => this.say("checking", `${words}…`),
          onOutput: (one) => exonb.showOutput(output, one),
        });
        this.judge(seen);
      } catch (error) {
        if (error.stopped) this.say("idle", "Stopped. Your code is still here.");
        else if (error.cell === "code-1") this.say("wrong", "Your code raised ", make("code", {}, error.message));
        else this.say("failed", `Your code could not be checked. ${error.message}`);
      }
      if (document.activeElement === this.form.elements.stop) this.form.querySelector("[type=submit]").focus();
      this.form.elements.stop.hidden = true;
      this.running = false;
    }

    judge(seen) {
      const { trials, about, expected, within, mistakes, hint } = this.check;
      const differs = (other) => seen.findIndex((one, n) => !agrees(one, other[n], within));
      const first = differs(expected);
      if (first < 0) return this.sayRight();
      const { error, text, shape } = seen[first];
      const [subject, wanted] = [about[first], expected[first].shape];
      const words = error ? ["We could not work out ", markup(subject), ": "] : ["For ", markup(subject), ", your code gave "];
      words.push(make("code", {}, error ?? text), ". ");
      if (!error && String(shape) !== String(wanted)) words.push(`That is ${inWords(shape)}, and should be ${inWords(wanted)}. `);
      const test = make("details", {}, make("summary", {}, "Show the test"), make("code", {}, trials[first]));
      this.form.querySelector(".exonb-answer-output").prepend(test);
      this.say("wrong", ...words, markup(mistakes.find(({ gives }) => differs(gives) < 0)?.hint ?? hint));
    }

    /** The reader's code stays in this browser. The editor loads when it comes into view. */
    prepareForCode() {
      const { field, form, check } = this;
      const key = `exonb answer ${location.pathname} ${form.id}`;
      const stored = (act) => { try { return act(localStorage); } catch { return null; } };
      field.value = stored((store) => store.getItem(key)) ?? check.start;
      field.addEventListener("input", () => stored((store) => store.setItem(key, field.value)));
      field.addEventListener("run", () => form.requestSubmit());
      form.elements.stop.addEventListener("click", () => exonb.session.stop());
      form.elements.again.addEventListener("click", () => {
        if (this.editor) this.editor.set(check.start);
        field.value = check.start;
        stored((store) => store.removeItem(key));
        this.say("idle");
      });
      const watcher = new IntersectionObserver(async (entries) => {
        if (!entries.some((entry) => entry.isIntersecting)) return;
        watcher.disconnect();
        this.editor = await exonb.editor(field);
      }, { rootMargin: "100% 0px" });
      watcher.observe(form);
    }
  }

  for (const form of document.querySelectorAll(".exonb-answer")) new Answer(form);
})();
