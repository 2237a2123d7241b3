// An upload: its first rows under menus, the choices about it, and its result.

import { browser } from "./browser.js";
import { ask, byId, clearProblems, made, mount, offerDownloads, showProblem } from "./shared.js";

const form = byId("upload-form"), analysed = byId("analysed");
let files = [], shown, turn = 0;
let chosen = new Map(); // By header, what the user has said that it holds.

function request() {
  const body = new FormData(form);
  for (const [header, column] of chosen) {
    if (!column) body.append("unused", header);
    else for (const pair of [["header", header], ["column", column]]) body.append(...pair);
  }
  for (const [name, content] of files) body.append("files", content, name);
  return body;
}

function offer(name, options) {
  const select = form.elements[name], before = select.value;
  select.replaceChildren(select.options[0], ...options.map(([value, text = value]) => new Option(text, value)));
  select.value = options.some(([value]) => value === before) ? before : "";
  select.closest(".field").hidden = !options.length;
}

function menu({ header, column }) {
  const select = byId("menu").content.firstElementChild.cloneNode(true);
  const value = chosen.get(header) ?? column;
  if (![...select.options].some((option) => option.value === value)) select.append(new Option(value.replaceAll("_", " "), value));
  select.value = value;
  select.dataset.header = header;
  select.setAttribute("aria-label", header);
  return made("th", { scope: "col" }, made("label", {}, header, select));
}

function showPreview({ columns, assumptions, messages, sheets = [], labels = [] }) {
  const focused = document.activeElement.dataset.header;
  const rows = (columns[0]?.cells ?? []).map((_, row) => made("tr", {}, ...columns.map(({ cells }) => made("td", {}, cells[row]))));
  byId("preview").querySelector("table").replaceChildren(made("thead", {}, made("tr", {}, ...columns.map(menu))), made("tbody", {}, ...rows));
  byId("preview").hidden = !columns.length;
  [...form.querySelectorAll("[data-header]")].find((select) => select.dataset.header === focused)?.focus();
  const labelling = ["", "outcome", "comparison", "subgroup", "population", "timepoint"];
  const names = columns.filter(({ column }) => labelling.includes(column)).map(({ header, column }) => [column || header, header]);
  offer("group_by", names);
  offer("pool_by", columns.length ? [["measure", "All together"], ...names] : []);
  offer("sheet", sheets.length > 1 ? sheets.map((name) => [name]) : []);
  offer("control", labels.map((label) => [label]));
  const assumed = assumptions.map(({ text, choice }) => {
    const item = made("li", {}, `Assumed: ${text} `);
    if (choice) item.append(made("button", { type: "button", className: "link", onclick: () => form.elements[choice].focus() }, "Change"));
    return item;
  });
  byId("assumed").replaceChildren(...messages.map((text) => made("li", {}, text)), ...assumed);
}

/** The answer, unless a later request has overtaken it or it has problems. */
async function asked(address, body, doing) {
  const mine = ++turn;
  byId("status").textContent = doing;
  const answer = await ask(address, body);
  if (mine !== turn) return null;
  byId("status").textContent = "";
  clearProblems(form);
  for (const problem of answer.problems ?? []) showProblem(form, problem, "files");
  if (answer.problems) form.querySelector(".error:not(:empty)").scrollIntoView({ block: "nearest" });
  return answer.problems ? null : answer;
}

async function choose() {
  const input = byId("files"), limit = input.dataset.megabytes;
  [files, chosen, analysed.hidden, byId("preview").hidden] = [[], new Map(), true, true];
  for (const name of ["sheet", "control", "group_by", "pool_by"]) offer(name, []);
  byId("assumed").replaceChildren();
  clearProblems(form);
  if ([...input.files].reduce((total, file) => total + file.size, 0) > limit * 2 ** 20) {
    return showProblem(form, { message: `The files are over ${limit} MB. Zip them, or use the command trialaccept run.` }, "files");
  }
  // Copies, so that downloads match the result even if a file is edited meanwhile.
  files = await Promise.all([...input.files].map(async (file) => [file.name, new Blob([await file.arrayBuffer()])]));
}

async function changed({ target }) {
  if (target.id === "files") await choose();
  if (target.name === "sheet") chosen = new Map();
  if (target.dataset.header !== undefined) {
    for (const [header, column] of chosen) if (column && column === target.value) chosen.set(header, "");
    chosen.set(target.dataset.header, target.value);
  }
  byId("choices").hidden = !files.length;
  byId("stale").hidden = false;
  const answer = files.length && (await asked("preview", request(), "Reading…"));
  if (answer) showPreview(answer);
}

async function analyse() {
  const body = request(), answer = await asked("view", body, "Analysing…");
  if (!answer) return;
  shown = body;
  byId("summary").textContent = answer.summary;
  byId("notes").replaceChildren(...answer.notes.map((text) => made("li", {}, text)));
  [analysed.hidden, byId("stale").hidden] = [false, true];
  const place = analysed.querySelector(".body");
  const partOf = (kind, key) => {
    const { size, packed } = answer.parts[kind], own = new FormData();
    own.append("part", new Blob([packed[Math.floor(key / size)]]));
    for (const prior of body.getAll("priors")) own.append("priors", prior);
    return own;
  };
  if (answer.lines) browser(place, answer, partOf, answer.lines.pools.length ? "pools" : "findings");
  else mount(place, answer);
  byId("summary").focus();
  analysed.scrollIntoView();
}

export function startUpload() {
  form.addEventListener("change", changed);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    analyse();
  });
  offerDownloads(analysed, () => shown);
}
