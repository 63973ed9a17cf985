// Typeset the maths, give each slide the largest type that fits, and start the show.
(() => {
  const query = new URLSearchParams(location.search);
  const printing = query.has("print-pdf");
  // The speaker's window holds two more copies of the deck, which must not each load a Python.
  const live = !printing && !query.has("receiver") && location.protocol !== "file:";
  const ONE_COLUMN = [34, 32, 30, 28].map((size) => [size, false]);
  const EITHER = [30, 28, 26, 24, 22].flatMap((size) => [[size, false], [size, true]]);

  /** A tall figure takes the slide's whole height, with the headline beside it. */
  async function place(image) {
    await image.decode();
    const limit = image.closest(".stage") ? 0.73 : 0.8; // A lab has more words to make room for.
    image.closest(".frame").classList.toggle("tall", image.naturalHeight > limit * image.naturalWidth);
  }

  function fit(words) {
    const content = words.parentElement;
    for (const [size, twoColumns] of [...ONE_COLUMN, ...EITHER]) {
      words.style.fontSize = `${size}px`;
      words.classList.toggle("two-columns", twoColumns);
      const parts = [words, ...words.querySelectorAll("div.math, pre")];
      const tooWide = parts.some((part) => part.scrollWidth > part.clientWidth + 1);
      if (!tooWide && words.offsetHeight <= content.clientHeight) return;
    }
  }

  function leaveOutAnswers() {
    for (const part of document.querySelectorAll(".outcome, .notes, section:has(> .solution)")) part.remove();
  }

  async function start() {
    if (printing && !query.has("answers")) leaveOutAnswers();
    // These words set a lab, which they cannot do where it does not run.
    for (const link of document.querySelectorAll(live ? '.notes a[href^="?"]' : 'a[href^="?"]')) {
      link.replaceWith(...link.childNodes);
    }
    await MathJax.startup.defaultPageReady();
    // The speaker's window lacks the styles that hide this second copy of each formula.
    document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
    document.querySelectorAll(".takeaways li").forEach((item) => item.classList.add("fragment"));
    for (const image of document.querySelectorAll(".content > img, .stage > img")) await place(image);
    document.querySelectorAll(".frame:not(.lab) .words").forEach(fit);
    document.body.classList.remove("measuring");
    Reveal.on("pdf-ready", () => document.documentElement.toggleAttribute("data-printable"));
    await Reveal.initialize({
      width: 1280,
      height: 720,
      margin: 0,
      center: false,
      hash: true,
      slideNumber: "c/t",
      controls: false,
      transition: "none",
      scrollActivationWidth: null,
      pdfSeparateFragments: false,
      pdfMaxPagesPerSlide: 1,
      plugins: [RevealNotes],
    });
    if (live) await startLabs();
  }

  window.MathJax = { options: { enableMenu: false }, startup: { pageReady: start } };
})();
