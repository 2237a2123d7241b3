// An upload: its first rows under menus, the choices about it, and its result.

import { browser } from "./browser.js";
import { questionsIn } from "./questions.js";
import { ask, byId, clearProblems, made, mount, offerDownloads, showProblem } from "./shared.js";

const form = byId("upload-form"), analysed = byId("analysed");
let files = [], shown;
let latest = {}; // By address, the request whose answer is awaited.
let chosen = new Map(); // By header, what the user has said that it holds.
const questions = questionsIn(byId("file-questions"), refresh);

function request() {
  const body = new FormData(form);
  for (const [header, column] of chosen) {
    if (!column) body.append("unused", header);
    else for (const pair of [["header", header], ["column", column]]) body.append(...pair);
  }
  questions.addTo(body);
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
  const remarks = [...messages, ...assumptions.map((text) => `Assumed: ${text}`)];
  byId("assumed").replaceChildren(...remarks.map((text) => made("li", {}, text)));
}

/** The answer, unless it has problems or a later request to the same address has overtaken it. */
async function asked(address, body, doing) {
  latest[address] = body;
  byId("status").textContent = doing;
  const answer = await ask(address, body);
  if (latest[address] !== body) return null;
  delete latest[address];
  if (!Object.keys(latest).length) byId("status").textContent = "";
  clearProblems(form);
  for (const problem of answer.problems ?? []) showProblem(form, problem, "files");
  if (answer.problems) form.querySelector(".error:not(:empty)").scrollIntoView({ block: "nearest" });
  return answer.problems ? null : answer;
}

async function choose() {
  const input = byId("files"), limit = input.dataset.megabytes;
  questions.forget();
  [latest, byId("status").textContent] = [{}, ""];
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

/** A choice made by hand replaces the answers that set the same thing. */
function forgetOverruled({ name, value: held, dataset: { header, flag: changedFlag } }) {
  if (name === "sheet") questions.forget();
  else if (header !== undefined) questions.forget((flag, value) => ["--column", "--ignore"].includes(flag) && (`=${value}`.endsWith(`=${header}`) || value.startsWith(`${held}=`)));
  else questions.forget((flag, value) => [flag, `${flag} ${value.split("=")[0]}`].includes(changedFlag));
}

async function changed({ target }) {
  if (target.id === "files") await choose();
  if (target.name === "sheet") chosen = new Map();
  if (target.dataset.header !== undefined) {
    for (const [header, column] of chosen) if (column && column === target.value) chosen.set(header, "");
    chosen.set(target.dataset.header, target.value);
  }
  forgetOverruled(target);
  refresh();
}

async function refresh() {
  byId("choices").hidden = !files.length;
  byId("stale").hidden = false;
  if (!files.length) return;
  delete latest.view;
  const answer = await asked("preview", request(), "Reading…");
  if (!answer) return;
  showPreview(answer);
  questions.show(answer);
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
