// The cards of the typed trials. Values are passed on as text.

import { byId } from "./shared.js";

const list = byId("trials");
let count = 0;

export const cards = () => [...list.children];
const controls = (card) => [...card.querySelectorAll("input:not([data-sentence]), select")];
const nameOf = (control) => control.dataset.name ?? control.name;
const control = (card, name) => card.querySelector(`[name="${name}"]`);
const fits = (allowed, value) => !allowed || allowed.split(" ").includes(value);

/** Show the fields that go with the measure, the input form and the aim. */
function arrange(card) {
  const measure = control(card, "measure").selectedOptions[0].dataset;
  const forms = JSON.parse(measure.takes ?? '{"published": ["estimate", "ci_lower", "ci_upper"]}');
  const form = control(card, "form"), data = card.querySelector(".data");
  for (const option of form.options) option.hidden = option.disabled = !forms[option.value];
  if (!forms[form.value]) form.value = "published";
  const wanted = forms[form.value];
  for (const field of data.children) field.hidden = !wanted.includes(field.dataset.field);
  // In the order in which they are read and reached by the keyboard, moved only when it changes.
  const order = wanted.map((name) => data.querySelector(`[data-field="${name}"]`));
  if (order.some((field, place) => data.children[place] !== field)) data.prepend(...order);
  data.dataset.across = wanted.some((name) => name.endsWith("_control")) ? wanted.length / 2 : wanted.length;
  const aim = card.querySelector("[data-name=aim]:checked").value;
  for (const part of card.querySelectorAll("details[data-forms], [data-aims]")) {
    part.hidden = !(fits(part.dataset.forms, form.value) && fits(part.dataset.aims, aim));
  }
  const planned = control(card, "expected_measure").value;
  const plannedScale = control(card, "measure").querySelector(`[value="${planned}"]`).dataset.on;
  for (const part of card.querySelectorAll("[data-scale]")) {
    const own = part.closest("[data-field=expected_effect]") && plannedScale;
    part.hidden = part.dataset.scale !== (own || measure.on);
  }
}

function renumber() {
  cards().forEach((card, index, all) => {
    const [legend, remove] = [card.querySelector("legend"), card.querySelector(".remove")];
    legend.textContent = `Trial ${index + 1}`;
    legend.classList.toggle("unseen", all.length === 1);
    remove.textContent = `Remove trial ${index + 1}`;
    remove.hidden = all.length === 1;
  });
  byId("pooling").hidden = cards().length === 1;
}

export function fill(card, values) {
  for (const each of controls(card)) {
    const value = values[nameOf(each)];
    if (value === undefined) continue;
    if (each.type === "radio") each.checked = each.value === value || (each.checked && !card.querySelector(`[data-name="${nameOf(each)}"][value="${CSS.escape(value)}"]`));
    else each.value = value;
    if (each.selectedIndex < 0) each.selectedIndex = 0;
  }
  arrange(card);
}

/** Blanks for all that a pasted sentence may give, so that nothing of an earlier one is left. */
export function withoutData(card) {
  const own = card.querySelectorAll(".data input, details[data-forms=published] input");
  return Object.fromEntries([...own].map((each) => [each.name, ""]));
}

export function addTrial(values = {}) {
  const card = byId("trial").content.firstElementChild.cloneNode(true);
  count += 1;
  for (const name of ["id", "for", "name", "aria-describedby"]) {
    for (const part of card.querySelectorAll(`[${name}*="ID-"]`)) {
      part.setAttribute(name, part.getAttribute(name).replaceAll("ID-", `trial${count}-`));
    }
  }
  card.addEventListener("input", () => arrange(card));
  card.querySelector(".remove").addEventListener("click", () => {
    const neighbour = card.nextElementSibling ?? card.previousElementSibling;
    card.remove();
    renumber();
    neighbour.querySelector("input").focus();
    list.dispatchEvent(new Event("input", { bubbles: true }));
  });
  list.append(card);
  fill(card, values);
  renumber();
  return card;
}

export function setTrials(trials) {
  list.replaceChildren();
  for (const values of trials) addTrial(values);
}

/** Numbers left behind in a field that is no longer shown stay in the page, but are not sent. */
export function typedTrials() {
  return cards().map((card) => {
    const given = controls(card).filter(
      (each) => each.value.trim() && (each.type !== "radio" || each.checked) && !card.contains(each.closest("[hidden]")),
    );
    return Object.fromEntries(given.map((each) => [nameOf(each), each.value.trim()]));
  });
}
