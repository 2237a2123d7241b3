// Draws the charts and looks up numbers that were computed in advance. No statistics happen here.
"use strict";
// Compiling takes longer than drawing, and a live page draws one layout again and again.
const compiledCharts = new Map();

function mountReport(root, data) {
  // A live page may not compile code, so there Vega's expressions are interpreted.
  const expr = globalThis.vegaInterpreter;
  const viewOf = (spec, container) =>
    new vega.View(vega.parse(spec, null, { ast: Boolean(expr) }), { renderer: "svg", container, hover: true, expr });
  const copyOf = (records) => records.map((record) => ({ ...record }));
  const views = new Map();

  function draw(element, plot) {
    const spec = structuredClone(data.templates[plot.template]);
    // What the axes need beside the plot: none for a forest plot, more for named bars.
    const margin = spec.encoding?.y?.type === "nominal" ? (spec.encoding.y.axis?.labelLimit ?? 110) + 20 : spec.layer?.some((l) => l.encoding?.y?.axis === null) ? 20 : 75;
    const room = element.clientWidth || element.closest(".panel")?.clientWidth || Infinity;
    // A pool's forest plot has columns of text at fixed places.
    if (!element.closest(".forest")) {
      spec.width = Math.max(200, Math.min(spec.width * (element.closest(".answer") ? 1.6 : 1.25), room - margin));
      for (const { mark } of spec.layer ?? []) if (mark.limit) mark.limit = spec.width - 14;
    }
    Object.assign(spec, plot.own, { description: element.ariaLabel ?? "Acceptability curve" });
    const key = JSON.stringify(spec);
    if (!compiledCharts.has(key)) compiledCharts.set(key, vegaLite.compile({ ...spec, config: data.theme }).spec);
    const view = viewOf(structuredClone(compiledCharts.get(key)), element);
    view.data("records", copyOf(plot.records)).runAsync();
    views.set(element, view);
  }

  function connect(panel) {
    const slider = data.sliders[panel.dataset.slider];
    const input = panel.querySelector("input[type=range]");
    const charts = [...panel.querySelectorAll(".chart")];

    function show() {
      const at = Number(input.value), x = slider.stops[at], label = slider.labels[at];
      panel.querySelector("output").textContent = label;
      input.setAttribute("aria-valuetext", label);
      panel.querySelectorAll("[data-value]").forEach((cell, i) => {
        cell.textContent = slider.values[i]?.[at] ?? "–";
      });
      for (const row of panel.querySelectorAll("[data-threshold]")) {
        row.classList.toggle("current", row.dataset.threshold === label);
      }
      for (const chart of charts) {
        const { records } = data.plots[chart.dataset.plot];
        const inside = records.some((r) => r.x <= x) && records.some((r) => r.x >= x);
        const change = vega.changeset().remove((r) => r.kind === "cursor").insert(inside ? [{ kind: "cursor", x }] : []);
        const view = views.get(chart);
        view.runAsync(null, () => view.change("records", change));
      }
    }

    function drag(event) {
      if (!event.buttons) return;
      const view = views.get(event.currentTarget);
      const frame = event.currentTarget.querySelector("path.background").getBoundingClientRect();
      const pixel = ((event.clientX - frame.left) / frame.width) * view.width();
      const distances = slider.stops.map((stop) => Math.abs(view.scale("x")(stop) - pixel));
      input.value = distances.indexOf(Math.min(...distances));
      show();
    }

    input.addEventListener("input", show);
    for (const chart of charts) {
      chart.addEventListener("pointerdown", drag);
      chart.addEventListener("pointermove", drag);
    }
    panel.querySelector(".toggle input")?.addEventListener("change", ({ target }) => {
      panel.classList.toggle("overlaid", target.checked);
      const overlay = panel.querySelector(".overlay");
      overlay.hidden = !target.checked;
    });
    show();
  }

  function add(parent, tag, text = "", label) {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    if (label) element.dataset.label = label;
    return element;
  }

  // Shows the rows that match a search, a page at a time. The ids of its parts share a prefix.
  // It returns a function that narrows the rows to those that pass a test.
  function paged(prefix, rows, texts, addRow) {
    const [body, more, search, count] = ["rows", "more", "search", "found"].map((id) => document.getElementById(prefix + id));
    const PAGE = 25;
    let found = rows, shown = 0, wanted = () => true;

    function showMore() {
      for (const row of found.slice(shown, shown + PAGE)) addRow(body, row);
      shown = Math.min(found.length, shown + PAGE);
      more.hidden = shown === found.length;
      count.textContent = `Showing ${shown.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
    }

    function update() {
      const words = search.value.toLowerCase().split(/\s+/);
      found = rows.filter((row, i) => wanted(row) && words.every((word) => texts[i].toLowerCase().includes(word)));
      shown = 0;
      body.replaceChildren();
      showMore();
    }

    more.addEventListener("click", showMore);
    search.addEventListener("input", update);
    showMore();
    return (test) => {
      [wanted, search.value] = [test, ""];
      update();
    };
  }

  function addPool(body, [title, ...cells]) {
    const line = add(body, "div"), name = add(line, "span");
    line.className = "pool-line";
    add(name, "strong", title);
    add(name, "small", cells.pop()).className = "flag";
    JSON.parse(body.dataset.columns).forEach((label, i) => add(line, "span", cells[i], label));
  }

  function list({ rows, members, analyses, main, cautions, heights, marks }) {
    function curve([template, direction, noEffect, curves]) {
      const records = [{ kind: "no effect", x: noEffect }];
      curves.forEach((points, i) => points?.forEach((x, k) => {
        records.push({ kind: "curve", name: analyses[i], x, y: heights[direction][k] });
      }));
      const marked = curves[analyses.indexOf(main)] ?? curves.find(Boolean);
      for (const [mark, k] of Object.entries(marks)) {
        records.push({ kind: "mark", mark, x: marked[k], y: heights[direction][k], threshold: marked[k], acceptability: "" });
      }
      return { template, records };
    }

    function addRow(body, [number, trial, details, measure, effect, p, chance, verdict, notes, ...plot]) {
      const row = add(body, "tr"), name = add(row, "th");
      name.scope = "row";
      add(name, "strong", trial);
      add(name, "small", [details, `row ${number}`].filter(Boolean).join(" · "));
      add(add(row, "td", effect, "Effect"), "small", measure);
      add(row, "td", p, "P");
      add(row, "td", chance, `${main} acceptability at no effect`);
      add(row, "td", verdict, "Verdict");
      for (const note of notes) add(name, "small", cautions[note]).className = "caution";
      const last = add(row, "td");
      if (!plot[3].some(Boolean)) return;
      const button = add(last, "button", "Curve");
      button.setAttribute("aria-expanded", "false");
      button.setAttribute("aria-label", `Curve of ${trial}`);
      let opened;
      button.addEventListener("click", () => {
        if (opened) {
          opened.hidden = !opened.hidden;
        } else {
          opened = document.createElement("tr");
          row.after(opened);
          const cell = add(opened, "td"), chart = add(cell, "div");
          cell.colSpan = 6;
          chart.className = "chart";
          draw(chart, curve(plot));
        }
        button.setAttribute("aria-expanded", String(!opened.hidden));
      });
    }

    const narrow = paged("", rows, rows.map((row) => row.slice(1, 8).join(" ")), addRow);
    const traced = document.getElementById("traced"), [words, expression, all] = traced.children;
    all.addEventListener("click", () => {
      traced.hidden = true;
      narrow(() => true);
    });
    for (const link of root.querySelectorAll("[data-rows]")) {
      link.addEventListener("click", () => {
        const here = new Set(members[link.dataset.rows]), total = Number(link.dataset.count);
        const [some, every] = [here.size, total].map((number) => number.toLocaleString("en"));
        words.textContent = here.size === total
          ? `These are the rows that the finding counts: ${every}. In results.parquet they are:`
          : `This page holds ${some} of the ${every} rows that the finding counts. To browse the rest, run trialaccept serve on this folder, or filter results.parquet by:`;
        expression.textContent = `pl.sql_expr(${JSON.stringify(link.dataset.rows)})`;
        traced.hidden = false;
        narrow((row) => here.has(row[0]));
      });
    }
  }

  // A review has hundreds of plots, so each is drawn when its line is first opened.
  function drawWithin(parent) {
    for (const element of parent.querySelectorAll("[data-plot]")) {
      if (!views.has(element) && !root.contains(element.closest("details:not([open])"))) draw(element, data.plots[element.dataset.plot]);
    }
  }

  drawWithin(root);
  for (const details of root.querySelectorAll("details")) details.addEventListener("toggle", () => drawWithin(details));
  if (data.pools?.length) paged("pool-", data.pools, data.pools.map((row) => row.join(" ")), addPool);
  root.querySelectorAll(".panel").forEach(connect);
  if (data.listing) list(data.listing);
  for (const button of root.querySelectorAll(".copy")) {
    button.addEventListener("click", () => {
      // This way works from a file and inside a sandboxed frame, where the clipboard API does not.
      getSelection().selectAllChildren(button.previousElementSibling);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    });
  }
  // Last, so that a plugin's chart cannot keep the others from being drawn.
  for (const element of root.querySelectorAll("[data-specification]")) {
    try {
      const compiled = vegaLite.compile(JSON.parse(element.dataset.specification), { config: data.theme }).spec;
      viewOf(compiled, element).runAsync();
    } catch (error) {
      element.textContent = `The plugin's chart could not be drawn: ${error.message}`;
    }
  }
}
