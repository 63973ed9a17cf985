// Small things on every page: lines that wrap or scroll, old links, and the notebook download.
(() => {
  const { make, root } = exonb;
  const SCROLLERS = "div.math, span.exonb-wide, pre, .text_html, .pst-scrollable-table-container";

  /** Browsers may break a line after any formula, which strands the comma or full stop. */
  function keepPunctuation(formula) {
    const text = formula.nextSibling;
    const marks = text instanceof Text && text.data.match(/^[.,;:?)]+/);
    if (!marks || formula.parentElement.matches(".exonb-unbroken")) return;
    text.splitText(marks[0].length);
    const pair = make("span", { className: "exonb-unbroken" });
    formula.before(pair);
    pair.append(formula, text);
  }

  /** Let a formula wider than its line scroll, and let the keyboard reach all that scrolls. */
  function markScrollers() {
    for (const formula of document.querySelectorAll(".bd-article span.math")) {
      keepPunctuation(formula);
      const line = formula.closest("p, li, dd, dt, h1, h2, h3");
      const width = formula.firstElementChild?.getBoundingClientRect().width;
      formula.classList.toggle("exonb-wide", width > line?.clientWidth);
    }
    for (const element of document.querySelectorAll(`.bd-article :is(${SCROLLERS})`)) {
      if (element.scrollWidth > element.clientWidth) element.tabIndex = 0;
    }
  }

  /** Save the notebook with its links, and its source for `exonb`, pointing at this very site. */
  async function download(event) {
    event.preventDefault();
    const link = event.currentTarget;
    const save = make("a", { href: link.href, download: link.pathname.split("/").pop() });
    const response = await fetch(link.href).catch(() => null);
    if (response?.ok) {
      const built = await response.text();
      const [, address] = built.match(/(https?:[^"]+\/)runtime\/exonb-/);
      const text = built.replaceAll(address, () => root.href);
      save.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
    }
    save.click();
  }

  /** Go on to a piece that has moved, with any settings of a lab. moved.py leaves the links. */
  function followMoved() {
    const link = [...document.querySelectorAll(".exonb-moved")].find(({ id }) => location.hash === `#${id}`);
    if (link) location.replace(Object.assign(new URL(link.href), { search: location.search }));
  }

  followMoved();
  addEventListener("hashchange", followMoved);

  // Each line of code learns its indent, so that where it wraps it goes on further in.
  for (const code of document.querySelectorAll(".bd-article :not(.output) > .highlight > pre")) {
    const indents = code.textContent.split("\n").map((line) => line.search(/[^ ]|$/));
    const lines = code.innerHTML.split(/^/m);
    code.innerHTML = lines.map((line, n) => `<span class="exonb-line" style="--indent: ${indents[n] + 2}ch">${line}</span>`).join("");
  }

  // The article changes size when formulas are typeset, a fold opens or the phone turns.
  const article = document.querySelector(".bd-article");
  if (article) new ResizeObserver(() => requestAnimationFrame(markScrollers)).observe(article);
  if (location.protocol !== "file:") {
    for (const link of document.querySelectorAll(".bd-article a[download][href$='.ipynb']")) {
      link.addEventListener("click", download);
    }
  }
})();
