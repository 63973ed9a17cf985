// `exonb.editor(textarea)` puts a code editor in a textarea's place, and keeps its value current.
// The textarea fires "input" as ever, and "run" on Shift+Enter or Ctrl+Enter.
(() => {
  const BUNDLE = new URL("../../cells/codemirror.js", document.currentScript.src);

  /** Without the bundle, the textarea itself is the editor. */
  function plain(textarea, { onRun }) {
    textarea.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.shiftKey || event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      onRun();
    });
    const set = (text) => {
      textarea.value = text;
      textarea.dispatchEvent(new Event("input", { bubbles: true }));
    };
    return { set, focus: () => textarea.focus() };
  }

  (window.exonb ??= {}).editor = async (textarea) => {
    const bundle = await import(BUNDLE).catch(() => null);
    textarea.hidden = Boolean(bundle);
    return (bundle?.mount ?? plain)(textarea, {
      label: textarea.ariaLabel ?? textarea.labels[0]?.textContent ?? "Python code",
      onRun: () => textarea.dispatchEvent(new Event("run")),
    });
  };
})();
