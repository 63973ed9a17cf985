// Previews what a mention such as "Theorem 3.1" names, and what the symbols of a formula mean.
(() => {
  const { make, root, typeset } = exonb;
  const MENTION = /#[a-z]+-(\d+|[a-z])-\d+$/;
  const NOTATION = new URL("book/appendices/notation.html", root);
  const preview = make("div", { id: "exonb-preview", popover: "auto", role: "tooltip" });
  const pages = {};
  let current, timer, firstTap;

  const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");
  const read = async (url) => (pages[url.pathname] ??= await fetch(url).then(parse));

  /** The mention or the formula that an element is part of, if any. */
  function source(element) {
    const found = element?.closest(".bd-article :is(a.reference, .math):not(:is(a, label, summary, [popover]) *)");
    return found?.href && !MENTION.test(found.href) ? null : found;
  }

  async function mentioned(link) {
    const copy = (await read(link)).getElementById(link.hash.slice(1)).cloneNode(true);
    for (const lab of copy.querySelectorAll(".exonb-lab-holder")) lab.replaceWith(lab.querySelector("img"));
    for (const part of copy.querySelectorAll(".headerlink, .exonb-answer, .exonb-solution, .exonb-cell")) part.remove();
    for (const part of copy.querySelectorAll("a")) part.replaceWith(...part.childNodes);
    for (const part of [copy, ...copy.querySelectorAll("[id]")]) part.removeAttribute("id");
    for (const image of copy.querySelectorAll("img")) image.src = new URL(image.getAttribute("src"), link);
    return [copy, make("a", { href: link.href }, "Go there")];
  }

  /** The symbols in TeX: each a `letter` with its accent, and `marked` with any star, prime or label. */
  function symbols(tex) {
    const plain = tex.replace(/\\mathrm\{(\w+)\}/g, "\\$1").replace(/\\(text|operatorname|begin|end)\S*?\{.*?\}|\be\^|[{}]/g, " ");
    const letter = /(?:\\(?:hat|tilde|bar|math[a-z]+|boldsymbol) *)?(?:\\[a-z]+|[a-z])/.source;
    const mark = /(?:_[a-z]|_ \S+ )?('|\^ *(?:\\star|\\pi|[-+a])|_ *(?:\\[a-z]+|\d))/.source;
    return [...plain.matchAll(new RegExp(`${letter}(?=${mark}|)`, "gi"))].map(([letter, mark = ""]) => ({
      letter: letter.replaceAll(" ", ""),
      marked: (letter + mark).replaceAll(" ", ""),
    }));
  }

  /** A table of the notation holds on the pages that its section links to, or everywhere if on none. */
  function holdsHere(entry) {
    const links = [...entry.closest("section").querySelectorAll("a.reference")];
    return !links.length || links.some((link) => new URL(link.getAttribute("href"), NOTATION).pathname === location.pathname);
  }

  async function explained(formula) {
    const entries = [...(await read(NOTATION)).querySelectorAll("article td:first-child .math")].filter(holdsHere);
    const listed = (symbol) => entries.filter((entry) => symbols(entry.textContent)[0]?.marked === symbol);
    const tex = MathJax.startup.document.getMathItemsWithin(formula).map((item) => item.math).join(" ");
    const found = symbols(tex).flatMap(({ letter, marked }) => listed(listed(marked).length ? marked : letter));
    const rows = [...new Set(found.map((entry) => entry.closest("tr")))];
    const copies = rows.map(({ cells }) => make("tr", {}, cells[0].cloneNode(true), cells[1].cloneNode(true)));
    return rows.length ? [make("table", {}, ...copies), make("a", { href: NOTATION }, "All the notation")] : [];
  }

  /** Show the preview of a link or a formula, or of nothing. Gives false if it has none. */
  async function show(element) {
    if (element === current) return;
    current?.removeAttribute("aria-describedby");
    current = element;
    preview.togglePopover(false);
    const parts = element ? await (element.href ? mentioned : explained)(element).catch(() => []) : [];
    if (element !== current) return;
    if (!parts.length) return false;
    preview.replaceChildren(...parts);
    await typeset(preview);
    if (element !== current) return;
    const { left, top, bottom } = element.getBoundingClientRect();
    const [edge, room, shift] = top > innerHeight - bottom ? [top, top, -100] : [bottom, innerHeight - bottom, 0];
    preview.style = `top: ${scrollY + edge}px; max-height: ${room - 8}px; translate: 0 ${shift}%`;
    preview.togglePopover(true);
    preview.style.left = `${Math.min(left, document.documentElement.clientWidth - preview.offsetWidth)}px`;
    element.setAttribute("aria-describedby", preview.id);
  }

  if (location.protocol === "file:" || !preview.togglePopover) return;
  document.querySelector(".bd-article")?.append(preview);
  addEventListener("pointerover", ({ target, pointerType }) => {
    clearTimeout(timer);
    if (pointerType !== "mouse" || preview.contains(target)) return;
    timer = setTimeout(() => show(source(target) ?? source(document.querySelector(":focus-visible"))), 300);
  });
  addEventListener("focusin", ({ target }) => target.matches(":focus-visible:not([popover], [popover] *)") && show(source(target)));
  addEventListener("keydown", ({ key }) => key === "Escape" && preview.togglePopover(false)); // Sphinx cancels the default.
  addEventListener("hashchange", () => show(null));
  // A first tap previews, and a second follows the link.
  addEventListener("pointerdown", ({ target, pointerType }) => {
    if (!preview.matches(":popover-open")) show(null);
    firstTap = pointerType !== "mouse" && source(target) !== current;
  });
  addEventListener("click", async (event) => {
    const element = firstTap && event.detail && source(event.target);
    if (!element) return;
    event.preventDefault();
    if ((await show(element)) === false && element.href) location = element.href;
  });
})();
