// Keeps solutions, lists of contents, controls, folded code and raw LaTeX out of the extracts that a search shows.
(() => {
  const LEFT_OUT = ".exonb-solution, .exonb-answer, .exonb-toolbar, .exonb-lab > :not(p), details.hide, .toctree-wrapper, #jb-print-docs-body, .bd-toc";
  const { htmlToText } = Search;

  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    for (const part of page.querySelectorAll(LEFT_OUT)) part.remove();
    for (const formula of page.querySelectorAll(".math")) {
      const [, plain] = formula.textContent.match(/^\\\(([^\\_^{]*)\\\)$/) ?? [];
      formula.replaceWith(plain ?? "…");
    }
    return htmlToText(page.documentElement.outerHTML, anchor);
  };
})();
