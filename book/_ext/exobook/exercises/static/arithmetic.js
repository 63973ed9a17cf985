// `exonb.readNumber(text)`: the value of what people type for a number, such as −0.8, 0,8, 1,200,
// 50% or 1 - sqrt(3)/2. Anything else is NaN. The text is parsed, and never run.
(() => {
  const TOKEN = /[\d.,]+(?:e[-+]?\d+)?|log2|log10|[a-z]+|\*\*|\S/g;
  const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/;
  const THOUSANDS = /^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
  const SPELLINGS = new Map(Object.entries({ "**": "^", "×": "*", "·": "*", x: "*", "÷": "/", π: "pi", ln: "log" }));
  const CONSTANTS = new Map([["pi", Math.PI], ["e", Math.E]]);
  const FUNCTIONS = new Map(["sqrt", "exp", "log", "log2", "log10"].map((name) => [name, Math[name]]));

  (window.exonb ??= {}).readNumber = (text) => {
    const typed = text.toLowerCase().replace(/[−–]/g, "-").match(TOKEN) ?? [];
    const tokens = typed.map((token) => SPELLINGS.get(token) ?? token);
    const take = (token) => tokens[0] === token && tokens.shift();

    function sum() {
      let value = product();
      while (["+", "-"].includes(tokens[0])) value += product(); // The sign goes with its term.
      return value;
    }

    /** The sign of multiplication may be left out, as in 2 sqrt(3), but not before a digit. */
    function product() {
      let value = signed();
      for (;;) {
        if (take("/")) value /= signed();
        else if (take("*") || /^[a-z(√]/.test(tokens[0] ?? "")) value *= signed();
        else return value;
      }
    }

    function signed() {
      if (take("-")) return -signed();
      take("+");
      const value = atom() / (take("%") ? 100 : 1);
      if (!take("^")) return value;
      const power = signed();
      return Number.isNaN(value) ? NaN : value ** power; // NaN ** 0 would be 1.
    }

    function atom() {
      const token = tokens.shift() ?? "";
      if (token === "√") return Math.sqrt(atom());
      if (CONSTANTS.has(token)) return CONSTANTS.get(token);
      if (FUNCTIONS.has(token)) return tokens[0] === "(" ? FUNCTIONS.get(token)(atom()) : NaN;
      if (token === "(") {
        const value = sum();
        return take(")") ? value : NaN;
      }
      const digits = THOUSANDS.test(token) ? token.replaceAll(",", "") : token.replace(",", ".");
      return DECIMAL.test(digits) ? Number(digits) : NaN;
    }

    if (tokens.length > 200) return NaN; // Each bracket takes room on the stack.
    const value = sum();
    return tokens.length ? NaN : value;
  };
})();
