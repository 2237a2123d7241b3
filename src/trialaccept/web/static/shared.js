// Asking the server, and showing what comes back.

export const byId = (id) => document.getElementById(id);
export const made = (tag, properties = {}, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

export function press(buttons, chosen) {
  for (const button of buttons) button.setAttribute("aria-pressed", chosen(button));
}

async function post(address, body) {
  const response = await fetch(address, { method: "POST", body }).catch(() => {
    throw new Error("The server did not answer. Start trialaccept serve again, then retry.");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Error(answer.error ?? answer.problems?.[0].message ?? `The server refused the request (${response.status}).`);
}

/** The answer, in which any failure is one of its `problems`. */
export async function ask(address, body) {
  const answer = await post(address, body).then((response) => response.json()).catch((error) => ({ error: error.message }));
  return answer.error ? { ...answer, problems: [{ message: answer.error }] } : answer;
}

/** The server's templates have escaped every user's text. */
export function mount(element, { html, data }) {
  const root = made("div", { innerHTML: html });
  element.replaceChildren(root);
  mountReport(root, data);
}

export function clearProblems(scope) {
  for (const error of scope.querySelectorAll(".error")) error.textContent = "";
  for (const each of scope.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
}

/** Beside its field if the scope has that one, and else in the `fallback` field's place. */
export function showProblem(scope, { message, field }, fallback) {
  const places = [...scope.querySelectorAll("[data-field]")];
  const own = places.find((place) => place.dataset.field === field && !place.closest("[hidden]"));
  const error = (own ?? places.find((place) => place.dataset.field === fallback)).querySelector(".error");
  error.textContent = `${error.textContent}\n${message}`.trim();
  own?.querySelector("input[type=text], select")?.setAttribute("aria-invalid", "true");
  own?.closest("details")?.setAttribute("open", "");
}

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  made("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A download repeats the request behind what is shown, which `body` gives. */
export function offerDownloads(scope, body) {
  const status = scope.querySelector(".downloads [role=status]");

  async function download(kind) {
    const response = await post(kind === "html" ? "report" : `download/${kind}`, body());
    if (kind !== "html") {
      return [await response.blob(), response.headers.get("Content-Disposition").match(/filename="?([^";]+)/)[1]];
    }
    const { report, error } = await response.json();
    if (!report) throw new Error(error ?? "The report could not be made.");
    return [new Blob([report], { type: "text/html" }), "trialaccept-report.html"];
  }

  for (const button of scope.querySelectorAll("[data-download]")) {
    button.addEventListener("click", async () => {
      status.textContent = "Preparing the download…";
      try {
        const [content, name] = await download(button.dataset.download);
        save(content, name);
        status.textContent = `${name} is ready.`;
      } catch (error) {
        status.textContent = error.message;
      }
    });
  }
}
