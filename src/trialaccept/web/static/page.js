// The page's three panes. No number is read or worked out in these scripts: only on the server.

import { browser } from "./browser.js";
import { byId, press } from "./shared.js";
import { startTyped } from "./typed.js";
import { startUpload } from "./upload.js";
import { expressionInterpreter } from "./vega-interpreter.js";

globalThis.vegaInterpreter = expressionInterpreter;
const tabs = [...document.querySelectorAll("[data-pane]")];

function show(name) {
  press(tabs, (tab) => tab.dataset.pane === name);
  for (const pane of document.querySelectorAll(".pane")) pane.hidden = pane.id !== name;
}

for (const tab of tabs) tab.addEventListener("click", () => show(tab.dataset.pane));
show(location.hash.includes("=") ? "typed" : tabs[0].dataset.pane);
startTyped();
startUpload();
if (byId("stored")) browser(byId("stored"), await (await fetch("stored")).json(), () => new FormData(), "results");
