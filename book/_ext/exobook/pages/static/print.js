// Print a page in the light theme with its proofs open, and then put it back as the reader had it.
addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement;
  const theme = dataset.theme;
  const folds = document.querySelectorAll(".bd-article details:not([open], .hide, .exonb-solution)");
  const show = (open, shade) => {
    folds.forEach((fold) => (fold.open = open));
    dataset.theme = shade;
  };
  show(true, "light");
  addEventListener("afterprint", () => show(false, theme), { once: true });
});
