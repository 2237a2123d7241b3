// Typed trials: the answer follows the typing, and the address after the # holds what was typed.

import { questionsIn } from "./questions.js";
import { ask, byId, clearProblems, mount, offerDownloads, showProblem } from "./shared.js";
import { addTrial, cards, fill, setTrials, typedTrials, withoutData } from "./trials.js";

const form = byId("trial-form"), inFull = byId("in-full");
const boxes = [...form.querySelectorAll("[name=priors], [name=pool]")];
let shown; // The request behind the answer on the page.
let busy = false, waiting = false;
const pastes = new WeakMap(); // By its input: a pasted text's questions, its latest request and the fields that it filled.

function request() {
  const body = new FormData();
  body.append("trials", JSON.stringify(typedTrials()));
  for (const box of boxes) if (box.checked) body.append(box.name, box.value);
  return body;
}

function remember() {
  const pairs = typedTrials().flatMap((trial, index) => Object.entries(trial).map(([name, value]) => [index ? `${index + 1}.${name}` : name, value]));
  const ticked = boxes.filter((box) => box.checked).map((box) => [box.name, box.value]);
  history.replaceState(null, "", `#${new URLSearchParams([...pairs, ...ticked])}`);
}

function recall() {
  const pairs = new URLSearchParams(location.hash.slice(1)), trials = [{}];
  for (const [key, value] of pairs) {
    const [, number = 1, name] = key.match(/^(?:([1-9]\d?)\.)?(.*)$/s);
    (trials[number - 1] ??= {})[name] = value;
  }
  setTrials(trials.filter(Boolean));
  for (const box of boxes) box.checked = pairs.has(box.name, box.value);
  if (pairs.size) update();
}

function showProblems(problems) {
  // A field that is still empty has not been got wrong.
  const blank = ({ message }) => ["Fill this in.", "Choose one."].includes(message);
  const label = ({ field, trial }) => cards()[trial]?.querySelector(`[data-field="${field}"] label`)?.textContent.replace(" (% points)", "");
  const lacking = [...new Set(problems.filter(blank).map(label))].filter(Boolean);
  const wrong = problems.filter((problem) => !blank(problem) && !problems.some((other) => blank(other) && other.trial === problem.trial && other.field !== "margin"));
  for (const problem of wrong) showProblem(cards()[problem.trial] ?? cards()[0], problem, "");
  byId("prompt").textContent = wrong.length ? "Check the message beside the fields." : `Still needed: ${lacking.join("; ")}`;
}

async function showInFull() {
  const body = shown, place = inFull.querySelector(".body");
  if (!inFull.open || !body) return;
  const answer = await ask("view", body);
  if (body !== shown) return;
  if (answer.problems) place.textContent = answer.problems[0].message;
  else mount(place, answer);
}

/** One request at a time, and then one more if anything was typed meanwhile. */
async function update() {
  waiting = busy;
  if (busy) return;
  busy = true;
  const body = request(), answer = await ask("answer", body);
  busy = false;
  if (waiting) return update();
  for (const card of cards()) for (const field of card.querySelectorAll("[data-field]:not([data-field=sentence])")) clearProblems(field);
  shown = answer.problems ? undefined : body;
  byId("prompt").hidden = Boolean(shown);
  inFull.hidden = !shown;
  inFull.querySelector(".body").replaceChildren();
  byId("answer").classList.remove("outdated");
  if (!shown) {
    byId("answer").replaceChildren();
    return showProblems(answer.problems);
  }
  mount(byId("answer"), answer);
  showInFull();
}

function changed() {
  remember();
  byId("answer").classList.toggle("outdated", busy);
  update();
}

function pasted(input) {
  if (!pastes.has(input)) pastes.set(input, { questions: questionsIn(input.parentElement.querySelector(".questions"), () => readPasted(input)) });
  pastes.get(input).questions.forget();
  readPasted(input);
}

async function readPasted(input) {
  const [text, card, paste, body] = [input.value, input.closest(".trial"), pastes.get(input), new FormData()];
  body.append("text", text);
  paste.questions.addTo(body);
  paste.latest = body;
  const answer = text.trim() ? await ask("sentence", body) : {};
  if (paste.latest !== body) return;
  clearProblems(input.parentElement);
  paste.questions.show(answer);
  card.querySelector(".understood").textContent = (answer.assumptions ?? []).map((said) => `Read: ${said}`).join(" ");
  if (answer.problems && !answer.questions) showProblem(card, { ...answer.problems[0], field: "sentence" });
  if (!text.trim()) return;
  // What the last text said of its arms, its benefit or its margin does not hold for this one.
  const unsaid = Object.keys(paste.fields ?? {}).map((name) => [name, name === "aim" ? "better" : ""]);
  paste.fields = answer.fields;
  fill(card, { ...Object.fromEntries(unsaid), ...withoutData(card), ...answer.fields });
  changed();
}

export function startTyped() {
  form.addEventListener("input", ({ target }) => ("sentence" in target.dataset ? pasted(target) : changed()));
  form.addEventListener("submit", (event) => event.preventDefault());
  inFull.addEventListener("toggle", showInFull);
  addEventListener("hashchange", recall);
  byId("add").addEventListener("click", () => {
    // Trials that are compared usually share these.
    const { form: inputForm, measure, benefit } = typedTrials().at(-1);
    addTrial({ form: inputForm, measure, benefit }).querySelector("input").focus();
    changed();
  });
  for (const button of form.querySelectorAll("[data-paper]")) {
    button.addEventListener("click", () => {
      const { trials, priors } = JSON.parse(button.dataset.paper);
      history.pushState(null, ""); // so that Back brings back what was typed
      setTrials(trials);
      for (const box of boxes) box.checked = priors.includes(box.value);
      changed();
    });
  }
  form.elements.pool.addEventListener("change", ({ target }) => (inFull.open ||= target.checked));
  offerDownloads(inFull, () => shown);
  recall();
}
