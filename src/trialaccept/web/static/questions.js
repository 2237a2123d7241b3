// An input's questions with their options as buttons, and the answers given, which can be undone.

import { made } from "./shared.js";

function cellsOf([headers, ...rows]) {
  const head = made("tr", {}, ...headers.map((text) => made("th", { scope: "col" }, text)));
  const body = rows.map((row) => made("tr", {}, ...row.map((text) => made("td", {}, text))));
  return made("div", { className: "scroll", tabIndex: 0 }, made("table", {}, made("thead", {}, head), made("tbody", {}, ...body)));
}

/** They show in `place`. `changed` is called when the user gives or undoes an answer. */
export function questionsIn(place, changed) {
  let answers = []; // The options that were chosen.

  function settle(options) {
    answers = options;
    show({}); // The questions on the page may no longer hold.
    place.focus();
    changed();
  }

  function asked({ text, source, options, cells = [] }) {
    const buttons = options.map((option) => made("button", { type: "button", onclick: () => settle([...answers, option]) }, option.label));
    const words = made("div", {}, made("p", { className: "hint" }, source), made("p", {}, text), made("p", { className: "row" }, ...buttons));
    return made("div", { className: "asked", role: "group", ariaLabel: text }, words, ...(cells.length ? [cellsOf(cells)] : []));
  }

  function answered(option) {
    const onclick = () => settle(answers.filter((other) => other !== option));
    const undo = made("button", { type: "button", className: "link", ariaLabel: `Undo: ${option.label}`, onclick }, "Undo");
    return made("p", { className: "answered" }, `You answered: ${option.label} `, undo);
  }

  function show({ questions = [], more = 0 }) {
    const rest = more ? [made("p", {}, `${more.toLocaleString("en")} more will follow as you answer these. The rows concerned are left out until then.`)] : [];
    place.replaceChildren(...answers.map(answered), ...questions.map(asked), ...rest);
  }

  return {
    show,
    addTo: (body) => answers.flatMap(({ flags }) => flags).forEach((word) => body.append("flags", word)),
    /** Every answer, or those with a flag and value for which `stale` is true. */
    forget(stale) {
      const before = answers.length;
      answers = answers.filter(({ flags }) => !flags.some((flag, at) => at % 2 === 0 && stale?.(flag, flags[at + 1]) !== false));
      if (!stale || answers.length < before) show({});
    },
  };
}
