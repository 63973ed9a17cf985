// CodeMirror, set up for Python. Tab is left to the browser, so the keyboard is never trapped.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { python } from "@codemirror/lang-python";
import { bracketMatching, indentOnInput, indentUnit, syntaxHighlighting } from "@codemirror/language";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

export function mount(textarea, { label, onRun }) {
  const run = () => (onRun(), true);
  const view = new EditorView({
    doc: textarea.value,
    extensions: [
      keymap.of([{ key: "Shift-Enter", run }, { key: "Mod-Enter", run }, ...defaultKeymap, ...historyKeymap]),
      [lineNumbers(), history(), python(), indentUnit.of("    "), indentOnInput(), bracketMatching(), EditorView.lineWrapping],
      syntaxHighlighting(classHighlighter), // cells.css colours these classes, for both themes.
      EditorView.editorAttributes.of({ class: "exonb-editor tex2jax_ignore mathjax_ignore" }),
      EditorView.contentAttributes.of({ "aria-label": label, tabindex: 0 }),
      // The theme's shortcuts, such as the arrows that turn the page, must not hear the typing.
      EditorView.domEventObservers({ keydown: (event) => event.stopPropagation() }),
      EditorView.updateListener.of(({ docChanged, state }) => {
        if (!docChanged) return;
        textarea.value = state.doc.toString();
        textarea.dispatchEvent(new Event("input", { bubbles: true }));
      }),
    ],
  });
  textarea.after(view.dom);
  return {
    set: (text) => view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } }),
    focus: () => view.focus(),
  };
}
