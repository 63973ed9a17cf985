// `exonb.showOutput` puts an output of Python on the page. Text stays text, whatever it holds.
(() => {
  const TABLE_PARTS = new Set(["TABLE", "CAPTION", "THEAD", "TBODY", "TFOOT", "TR", "TH", "TD", "P"]);

  /** An element with these properties and children. */
  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  /** A copy of parsed HTML with only the text and the structure of its tables. */
  function plainCopy(node) {
    if (node.nodeType === Node.TEXT_NODE) return [node.data];
    if (["STYLE", "SCRIPT"].includes(node.tagName)) return [];
    const children = [...node.childNodes].flatMap(plainCopy);
    if (!TABLE_PARTS.has(node.tagName)) return children;
    const copy = make(node.tagName, node.tagName === "TABLE" ? { className: "dataframe" } : {}, ...children);
    if (node.colSpan > 1) copy.colSpan = node.colSpan;
    if (node.rowSpan > 1) copy.rowSpan = node.rowSpan;
    return [copy];
  }

  /** The Markdown that the book's cells write: paragraphs, lists, tables and bold words. */
  function markdown(text) {
    const inline = (line) => line.split("**").map((part, place) => (place % 2 ? make("strong", {}, part) : part));
    const row = (line, place) => make("tr", {}, ...line.split("|").slice(1, -1).map((cell) => make(place ? "td" : "th", {}, ...inline(cell))));
    return text.split(/\n{2,}/).map((block) => {
      const lines = block.trim().split("\n");
      const all = (mark) => lines.every((line) => line.startsWith(mark));
      if (all("- ")) return make("ul", {}, ...lines.map((line) => make("li", {}, ...inline(line.slice(2)))));
      if (all("|")) return make("table", { className: "table" }, ...lines.filter((line) => /[^-|: ]/.test(line)).map(row));
      return make("p", {}, ...inline(block));
    });
  }

  const table = (html) => plainCopy(new DOMParser().parseFromString(html, "text/html").body);
  const KINDS = {
    text: ({ text }) => make("pre", { className: "exonb-text", tabIndex: 0 }, text),
    markdown: ({ text }) => make("div", { className: "output text_html" }, ...markdown(text)),
    error: ({ text }) => make("pre", { className: "exonb-error" }, text),
    note: ({ text }) => make("p", { className: "exonb-aside" }, text),
    image: ({ image, alt = "A figure drawn by this code" }) => make("img", { src: image, alt }),
    table: ({ html }) => make("div", { className: "output text_html", tabIndex: 0 }, ...table(html)),
    lab: ({ html }) => make("div", { innerHTML: html }), // Our own markup, with all its text escaped.
  };

  function showOutput(container, output) {
    const last = container.lastElementChild;
    container.classList.add("tex2jax_ignore", "mathjax_ignore");
    if (output.type === "text" && last?.className === "exonb-text") last.append(output.text);
    else container.append(KINDS[output.type](output));
    if (output.type === "lab") exonb.mountLab(container.lastElementChild.querySelector(".exonb-lab"));
  }

  // Typesetting before MathJax has started would leave the page's \boldsymbol unloaded, in red.
  const typeset = (element) => window.MathJax?.startup?.promise?.then(() => MathJax.typesetPromise([element]));

  Object.assign((window.exonb ??= {}), { make, showOutput, typeset });
})();
