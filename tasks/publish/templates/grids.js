// The review's two grids. A cell that can be acted on has a key, which keeps the focus on it.
"use strict";
const ACTIONS = new WeakMap();
let redrawing = false;

function actOn(node, key, label, act) {
  node.dataset.key = key;
  node.tabIndex = -1;
  node.ariaLabel = label;
  ACTIONS.set(node, act);
  return node;
}

function button(text, key, label, act, pressed = null, className = "") {
  const cell = actOn(element("td", className, text), key, `${label}: ${text}`, act);
  cell.role = "button";
  cell.ariaPressed = pressed;
  return cell;
}

function field(value, key, label, act, placeholder = "") {
  const input = actOn(element("input"), key, label, () => act(input.value));
  return Object.assign(input, { defaultValue: value, placeholder, autocomplete: "off", spellcheck: false });
}

function commit(input) {
  if (redrawing || input.value === input.defaultValue) return;
  const act = ACTIONS.get(input);
  input.defaultValue = input.value;
  act();
}

// The grid keeps its place, its one stop for Tab, and whatever is being typed.
function redraw(node, content) {
  const stop = node.querySelector("[data-key][tabindex='0']"), focused = node.contains(document.activeElement);
  const typed = focused && stop?.value !== stop?.defaultValue ? stop.value : null;
  const selection = [stop?.selectionStart, stop?.selectionEnd];
  const scrolled = () => (node.matches(".scroll") ? node : node.querySelector(".scroll"));
  const { scrollLeft = 0, scrollTop = 0 } = scrolled() ?? {};
  redrawing = true;
  node.replaceChildren(content);
  redrawing = false;
  scrolled().scrollTo(scrollLeft, scrollTop);
  const next = (stop && node.querySelector(`[data-key="${CSS.escape(stop.dataset.key)}"]`)) ?? node.querySelector("[data-key]");
  if (!next) return;
  next.tabIndex = 0;
  if (focused) next.focus({ preventScroll: true });
  if (typed === null || next.dataset.key !== stop.dataset.key) return;
  next.value = typed;
  next.setSelectionRange(...selection);
}

function neighbour(from, down, across) {
  const cell = from.closest("td"), rows = [...cell.closest("table").rows];
  let row = rows.indexOf(cell.parentNode), column = cell.cellIndex;
  while (true) {
    const next = rows[(row += down)]?.cells[(column += across)];
    const found = next?.matches("[data-key]") ? next : next?.querySelector("[data-key]");
    if (found || !next) return found;
  }
}

function makeInteractive(node) {
  // On the press, since the answer to a field that it leaves may redraw the cell before the release.
  node.addEventListener("mousedown", (event) => {
    if (event.target.role !== "button" || event.button) return;
    event.preventDefault();
    event.target.focus({ preventScroll: true });
    ACTIONS.get(event.target)(event);
  });
  // A screen reader clicks with no press.
  node.addEventListener("click", (event) => !event.detail && event.target.role === "button" && ACTIONS.get(event.target)(event));
  node.addEventListener("focusout", ({ target }) => target.matches("input") && commit(target));
  node.addEventListener("focusin", ({ target }) => {
    if (!target.dataset.key) return;
    for (const other of node.querySelectorAll("[data-key][tabindex='0']")) other.tabIndex = -1;
    target.tabIndex = 0;
    target.select?.();
  });
  node.addEventListener("keydown", (event) => {
    const { target, key } = event, isField = target.matches("input");
    const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[key];
    const withinText = isField && (key === "ArrowLeft" ? target.selectionStart > 0 : key === "ArrowRight" && target.selectionEnd < target.value.length);
    if (!target.dataset.key || withinText) return;
    if (move) neighbour(target, ...move)?.focus();
    else if (isField && key === "Escape") target.value = target.defaultValue;
    else if (isField && key === "Enter") commit(target);
    else if (!isField && (key === "Enter" || key === " ")) ACTIONS.get(target)(event);
    else return;
    event.preventDefault();
  });
}

function ladderGrid({ ladder, previous }, change) {
  const steps = ladder.months.slice(1).map((end, k) => `${ladder.months[k]}–${end}`);
  const out = new Set(ladder.out.map(String)), empty = () => element("td");
  const row = (name, cells, className = "") => element("tr", className, element("td", "text", name), ...cells);
  const select = (k, value) => change(k < steps.length ? { kind: "factor", step: k + 1, value } : { kind: "tail", value });
  const columns = [...steps, "Tail"];

  const body = ladder.origins.flatMap((origin, o) => {
    if (ladder.ratios[o].every((ratio) => ratio === null)) return [];
    return row(origin, columns.map((months, k) => {
      const ratio = ladder.ratios[o][k] ?? null, residual = ladder.residuals[o][k], isOut = out.has(`${o},${k}`);
      if (ratio === null) return empty();
      const act = () => change({ kind: "ratio", origin, step: k + 1, value: isOut ? "" : "out" });
      return button(number(ratio, 3), `ratio ${origin} ${k + 1}`, `Leave out ${origin}, ${months}`, act, isOut, residual > 1.5 ? "high" : residual < -1.5 ? "low" : "");
    }));
  });
  const offered = Object.entries({ ...ladder.averages, ...(previous && { [previous.name]: previous.factors }) });
  const foot = [
    ...offered.map(([name, values]) => row(name, columns.map((months, k) => ((values[k] ?? null) === null ? empty()
      : button(number(values[k], 3), `${name} ${k + 1}`, `Select ${name}, ${months}`, () => select(k, values[k].toFixed(values[k] > 1.05 ? 4 : 6))))))),
    row("Selected", columns.map((months, k) => {
      const given = k < steps.length ? ladder.selected[k] : ladder.tail;
      const key = k < steps.length ? `factor ${k + 1}` : "tail";
      return element("td", "", field(String(given ?? ""), key, `Selected, ${months}`, (value) => select(k, value)));
    })),
    row("In use", ladder.factors.map((factor) => element("td", "", number(factor, 3))), "strong"),
    row("To ultimate", ladder.toUltimate.map((factor) => element("td", "", number(factor, 3)))),
  ];
  const head = element("tr", "", element("th", "text", "Months"), ...columns.map((name) => element("th", "", name)));
  return element("table", "", element("thead", "", head), element("tbody", "", ...body), element("tfoot", "", ...foot));
}

function tailsGrid(tails, chosen, change) {
  const row = (name, cell) => element("tr", "", element("td", "text", name), ...tails.map(cell));
  const factor = ({ name, factor, fault }) => (fault ? Object.assign(element("td", "", "–"), { title: fault })
    : button(number(factor, 4), `tail ${name}`, `Select the tail ${name}`, () => change({ kind: "tail", value: name }), name === chosen));
  const head = element("tr", "", element("th", "text", "Method"), ...tails.map(({ name }) => element("th", "", name)));
  const body = [row("Factor", factor), row("Adds", ({ adds }) => element("td", "", number(adds)))];
  return element("table", "", element("thead", "", head), element("tbody", "", ...body));
}

// The report's exhibit, with its cells made into controls.
function ultimatesGrid({ origins, partOf }, rivals, change) {
  const names = Object.keys(rivals);
  const records = origins.map((row) => ({
    ...row,
    ...Object.fromEntries(names.map((name) => [name, rivals[name][row.origin]])),
    prior: row.prior ?? "",
    change: row.ultimate === null || row.run === null ? null : row.ultimate - row.run,
  }));
  const one = (row) => row.origin !== "Total";
  const choose = (row, value) => change({ kind: "choice", origin: row.origin, value });
  const sources = (row) => row.sources
    .map((source) => names.find((name) => name === source || name.startsWith(`${source}:`)) ?? source);
  const isBooked = (name) => records.some((row) => one(row) && sources(row).includes(name));
  const prior = (row) => field(row.prior === "" ? "" : `${+(100 * row.prior).toFixed(4)}%`, `prior ${row.origin}`, `Prior loss ratio, ${row.origin}`,
    (value) => change({ kind: "prior", origin: one(row) ? row.origin : null, value }), one(row) ? "" : "all");
  const how = (row) => (one(row) ? field(row.typed, `choice ${row.origin}`, `Booked for ${row.origin}`, (value) => choose(row, value), row.placeholder) : "");
  const exhibit = groupedTable([
    ["", [ORIGIN]],
    ["To date", [["Claims", "latest"], ["Premium", "premium"]]],
    ["Loss ratio", partOf !== null || records.some((row) => row.premium) ? [["Expected", "prior", prior], ["Booked", "loss_ratio", asRatio("loss_ratio")]] : []],
    ["As booked", [["Ultimate", "ultimate"], ["How", "typed", how, true], ["Since the run", "change", (row) => signed(row.change)], ["Reserve", "reserve"]]],
    ["Ultimate, by model", modelColumns(names, records, isBooked).map(([heading, name]) => [heading, name, (row) => element("data", name, number(row[name]))])],
  ], records);
  [...exhibit.querySelector("tbody").rows].forEach((line, i) => {
    const row = records[i], chosen = sources(row);
    for (const { className: name, parentNode: cell, textContent: text } of line.querySelectorAll("data")) {
      if (!one(row) || (row[name] ?? null) === null) continue;
      const others = chosen.filter((source) => source !== name);
      const blend = others.length < chosen.length && others.length ? others : [...others, name];
      const act = (event) => choose(row, (event.shiftKey ? blend : [name]).join(" + "));
      cell.replaceWith(button(text, `${name} ${row.origin}`, `Book ${name} for ${row.origin}`, act, chosen.includes(name), cell.className));
    }
  });
  return exhibit;
}
