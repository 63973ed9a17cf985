window.MathJax = {
  options: {
    processHtmlClass: "math",
    enableMenu: false,
    menuOptions: { settings: { assistiveMml: false } },
  },
};

/** Put each chapter's title at the top of its pages. */
function addRunningHeads() {
  const sheet = document.head.appendChild(document.createElement("style")).sheet;
  document.querySelectorAll(".leaf").forEach((leaf, index) => {
    const title = CSS.escape(leaf.querySelector("h1").textContent.trim());
    leaf.style.page = `leaf${index}`;
    sheet.insertRule(`@page leaf${index} { @top-left { content: "${title}" } }`);
  });
}

/** Paper cannot scroll, so shrink each formula and table that is wider than its place. */
function shrinkWhatIsWide() {
  const wide = [...document.querySelectorAll("div.math, .leaf table, .cell_output pre")];
  const scales = wide.map((one) => one.parentElement.clientWidth / one.scrollWidth);
  wide.forEach((one, index) => {
    if (scales[index] < 0.995) one.style.zoom = 0.98 * scales[index];
  });
}

/** The share of each of a chapter's pages that is filled. */
function fullness(leaf) {
  const page = leaf.getBoundingClientRect();
  const shares = [];
  for (const part of leaf.querySelectorAll("p, li, dd, pre, tr, img, div.math, .page")) {
    for (const { left, bottom, height } of part.getClientRects()) {
      const index = Math.floor((left - page.left + 1) / page.width);
      if (height) shares[index] = Math.max(shares[index] ?? 0, (bottom - page.top) / page.height);
    }
  }
  return shares;
}

/** Choose a chapter's line spacing and size of figures, so as to leave no page mostly blank. */
function fillPages(leaf) {
  const styles = [1.5, 1.45, 1.55, 1.4, 1.35].flatMap((spacing) =>
    [118, 110, 126, 100].map((width) => ({ "line-height": spacing, "--figure": `${width}mm` })),
  );
  const apply = (style) => Object.entries(style).forEach((entry) => leaf.style.setProperty(...entry));
  leaf.classList.add("trial");
  let [best, least] = [styles[0], Infinity];
  for (const style of styles) {
    apply(style);
    // A page should be three quarters full, and a chapter's last page half.
    const lacking = fullness(leaf).map((share, index, { length }) => (index < length - 1 ? 0.75 : 0.5) - share);
    const cost = lacking.reduce((sum, lack) => sum + Math.max(0, lack) ** 2, 0);
    if (cost < least) [best, least] = [style, cost];
    if (!least) break;
  }
  apply(best);
  leaf.classList.remove("trial");
}

async function layOut() {
  await MathJax.startup?.promise;
  addRunningHeads();
  document.body.getBoundingClientRect(); // Fonts start to load only once the text is laid out.
  await document.fonts.ready;
  shrinkWhatIsWide();
  document.querySelectorAll(".leaf").forEach(fillPages);
}

function numberPages(pages) {
  for (const slot of document.querySelectorAll("a > .page")) {
    slot.textContent = pages[slot.parentElement.hash.slice(1)];
  }
}
