// `startLabs()` runs a deck's labs with the book's own scripts. Each lab waits in the wings, and
// steps onto whichever of its slides is showing, so its settings last from one prompt to the next.
// Where those scripts cannot be had, the slides keep their default figures.
(() => {
  const BOOK = new URL("../../../_static/exobook/", document.currentScript.src);
  const SCRIPTS = ["notebook.js", "python.js", "outputs.js", "lab.js", "marks.js"];

  function load(tag, properties) {
    return new Promise((onload, onerror) => {
      document.head.prepend(Object.assign(document.createElement(tag), properties, { onload, onerror }));
    });
  }

  /** Keys in a lab work its controls. But after the mouse, Space and a clicker turn the slide. */
  function shareKeys(lab) {
    const turns = { PageDown: Reveal.next, PageUp: Reveal.prev, " ": Reveal.next };
    let byMouse = false;
    addEventListener("pointerdown", () => (byMouse = true), true);
    addEventListener("keydown", (event) => (byMouse &&= event.key !== "Tab"), true);
    lab.addEventListener("keydown", (event) => {
      const turn = byMouse && turns[event.key];
      if (turn || event.key === "Escape") event.target.blur();
      if (turn) {
        event.preventDefault();
        turn();
      }
      // A list takes letters too, such as the "b" that would black the screen out.
      if (/^(Page.*|Escape)$/.test(event.key) || event.target.matches("select")) event.stopPropagation();
    });
  }

  window.startLabs = async () => {
    const labs = new Map([...document.querySelectorAll(".exonb-lab")].map((lab) => [lab.dataset.lab, lab]));
    if (!labs.size) return;
    for (const [name, lab] of labs) {
      const { src, alt } = document.querySelector(`.stage[data-name="${name}"] img`);
      Object.assign(lab.querySelector("img"), { src, alt });
      lab.classList.add("exonb-lab-wide");
      shareKeys(lab);
    }
    try {
      await load("link", { rel: "stylesheet", href: new URL("lab.css", BOOK) });
      await Promise.all(SCRIPTS.map((name) => load("script", { src: new URL(name, BOOK), async: false })));
    } catch {
      return;
    }
    const enter = () => {
      if (document.activeElement.closest(".exonb-lab")) document.activeElement.blur();
      const stage = Reveal.getCurrentSlide().querySelector(".stage");
      stage?.append(labs.get(stage.dataset.name));
    };
    Reveal.on("slidechanged", enter);
    enter();
    exonb.session.warmUp();
  };
})();
