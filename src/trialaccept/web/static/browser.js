// Searching, filtering and sorting a corpus's lines, and opening any of them in full.

import { ask, byId, made, mount, press } from "./shared.js";

const PAGE = 30;
// The places in a line. Each cell has its text, and then the value that it sorts by.
const [KEY, TITLE, DETAILS, OWN, MEASURE, SIGNIFICANT, CELLS, VERDICT, CAUTIONS] = [0, 1, 2, 3, 4, 5, 6, 12, 14];
const SHARED = ["Effect (95% CI)", "P", "Probability of benefit, or of its side"];
const HEADERS = { results: ["Trial", ...SHARED, "Five steps"], pools: ["Pool", ...SHARED, "Trials"] };
const plainVerdict = (line) => line[VERDICT].split(" (")[0];

/** `partOf(kind, key)` gives what the server needs in order to open a line. */
export function browser(place, answer, partOf, first) {
  place.replaceChildren(byId("browser").content.cloneNode(true));
  const find = (selector) => place.querySelector(selector);
  const [search, measure, significant, verdict, order] = place.querySelectorAll(".filters [name]");
  const views = [...place.querySelectorAll("[data-view]")], texts = {}, sorted = {};
  let kind, found, shown, members;

  function row(line) {
    const name = made("span", {}, made("strong", {}, line[TITLE]), made("small", {}, line[DETAILS]), made("small", { className: "flag" }, line[CAUTIONS]));
    const cells = HEADERS[kind].slice(1).map((label, place) => {
      const cell = made("span", {}, line[CELLS + 2 * place]);
      cell.dataset.label = label;
      return cell;
    });
    const body = made("div", { className: "opened" }, "Opening…"), own = kind;
    const details = made("details", { className: "pool" }, made("summary", { className: "pool-line" }, name, ...cells), body);
    details.addEventListener("toggle", async () => {
      const full = await ask(`open/${own}/${line[KEY]}`, partOf(own, line[KEY]));
      if (full.problems) body.textContent = full.problems[0].message;
      else mount(body, full);
    }, { once: true });
    return details;
  }

  function showMore() {
    find(".lines").append(...found.slice(shown, shown + PAGE).map((at) => row(answer.lines[kind][at])));
    shown = Math.min(found.length, shown + PAGE);
    find(".more").hidden = shown === found.length;
    const cut = kind === "results" && answer.analysed > answer.lines.results.length;
    const count = (number) => number.toLocaleString("en");
    find(".list [role=status]").textContent = `Showing ${count(shown)} of ${count(found.length)}.${cut ? ` Only the first ${count(answer.lines.results.length)} of ${count(answer.analysed)} are listed here.` : ""}`;
  }

  /** The lines' places in the chosen order, with blanks last. */
  function inOrder(lines) {
    const [at, sign] = order.value.split(" ").map(Number);
    const keys = lines.map((line) => (at === TITLE ? line[at].toLowerCase() : line[at] === "Infinity" ? Infinity : line[at]));
    const compared = (a, b) => (keys[a] === null) - (keys[b] === null) || sign * ((keys[a] > keys[b]) - (keys[a] < keys[b]));
    return (sorted[kind + order.value] ??= [...lines.keys()].sort(compared));
  }

  function update() {
    const lines = answer.lines[kind], words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const [ofMeasure, ofSignificance, ofVerdict] = [measure.value, significant.value, verdict.value];
    texts[kind] ??= lines.map((line) => [line[TITLE], line[DETAILS], line[OWN], line[MEASURE]].join(" ").toLowerCase());
    found = inOrder(lines).filter((at) =>
      (!members || members.has(lines[at][KEY])) &&
      words.every((word) => texts[kind][at].includes(word)) &&
      (!ofMeasure || lines[at][MEASURE] === ofMeasure) &&
      (!ofSignificance || String(lines[at][SIGNIFICANT]) === ofSignificance) &&
      (!ofVerdict || plainVerdict(lines[at]) === ofVerdict));
    shown = 0;
    find(".lines").replaceChildren();
    showMore();
  }

  /** With the `link` of a finding, only the rows that it counts. */
  function show(name, link) {
    members = link && new Set(answer.members[link.dataset.rows]);
    find(".traced").hidden = !link;
    if (link) {
      find(".traced span").textContent = `The finding counts ${Number(link.dataset.count).toLocaleString("en")}: the rows where ${link.dataset.rows}.`;
      search.value = significant.value = "";
    }
    press(views, (button) => button.dataset.view === name);
    find(".findings-view").hidden = name !== "findings";
    find(".list").hidden = name === "findings";
    if (name === "findings") return find(".findings-view").firstChild || mount(find(".findings-view"), answer);
    kind = name;
    const lines = answer.lines[kind], headers = HEADERS[kind];
    const offer = (select, values) => select.replaceChildren(new Option("Any", ""), ...[...new Set(values)].sort().map((value) => new Option(value)));
    offer(measure, lines.map((line) => line[MEASURE]));
    offer(verdict, kind === "results" ? lines.map(plainVerdict) : []);
    verdict.parentElement.hidden = kind !== "results";
    const orders = headers.flatMap((label, place) => [1, -1].map((sign) =>
      new Option(`${label.split(/ \(|,/)[0]}, ${sign > 0 ? "rising" : "falling"}`, `${place ? CELLS + 2 * place - 1 : TITLE} ${sign}`)));
    order.replaceChildren(new Option("The input’s order", `${KEY} 1`), ...orders);
    find(".heading").replaceChildren(...headers.map((label) => made("span", {}, label)));
    update();
  }

  for (const button of views) {
    const lines = answer.lines[button.dataset.view];
    button.hidden = lines?.length === 0;
    if (lines) button.append(` (${lines.length.toLocaleString("en")})`);
    button.addEventListener("click", () => show(button.dataset.view));
  }
  find(".findings-view").addEventListener("click", (event) => {
    const link = event.target.closest("[data-rows]");
    if (!link) return;
    event.preventDefault();
    show("results", link);
  });
  find(".traced button").addEventListener("click", () => show("results"));
  find(".filters").addEventListener("input", update);
  find(".more").addEventListener("click", showMore);
  show(first);
}
