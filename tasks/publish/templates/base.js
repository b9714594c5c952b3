// The page's data, and the two ways to show it: a table and a chart.
"use strict";
const { facts, charts, tables } = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const COLOURS = { blue: "#1f5c8b", pale: "#9dc1dc", red: "#b3261e", green: "#2e7d5b", grey: "#8794a1" };

for (const column of Object.values(tables).flatMap(Object.values)) {
  if (column.runs) column.values = column.values.flatMap((code, i) => Array(column.runs[i]).fill(code));
}

// A table's rows as objects; with a segment, that segment's alone.
function rows(name, segment) {
  const columns = Object.entries(tables[name]);
  const key = tables[name].segment;
  const code = segment === undefined ? null : (key.labels ?? []).indexOf(segment);
  const found = [];
  if (code === -1) return found;
  columns[0][1].values.forEach((_, i) => {
    if (code !== null && key.values[i] !== code) return;
    const cell = ({ values, labels }) => (labels ? labels[values[i]] ?? null : values[i]);
    found.push(Object.fromEntries(columns.map(([field, column]) => [field, cell(column)])));
  });
  return found;
}

// Children that are strings become text nodes, so a user's text is never read as markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null));
  return node;
}

const FORMATS = [];  // by decimals; making one takes far longer than using it
function number(value, decimals = facts.decimals) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  FORMATS[decimals] ??= new Intl.NumberFormat("en-US", { ...digits, signDisplay: "negative" });
  return FORMATS[decimals].format(value);
}

const signed = (value) => (value > 0 && number(value) !== number(0) ? "+" : "") + number(value);
const stated = (value) => (value === null ? "unknown" : number(value));
const percent = (value, decimals = 0) => (value === null ? "–" : `${number(100 * value, decimals)}%`);

// Each column is [heading, row => text, whether it is text and not a figure].
function table(columns, records, strong = () => false) {
  const cells = (tag, text) => columns.map((column) => element(tag, column[2] && "text", text(column)));
  const body = records.map((row) => element("tr", strong(row) && "strong", ...cells("td", (c) => c[1](row))));
  const head = element("tr", "", ...cells("th", (column) => column[0]));
  return element("table", "", element("thead", "", head), element("tbody", "", ...body));
}

// The node must be in the page, which gives the chart its width.
function draw(node, values, spec) {
  node.classList.add("chart");
  const size = { width: node.clientWidth, height: 240, autosize: { type: "fit-x", contains: "padding" } };
  return vegaEmbed(node, { ...size, data: { values }, config: charts.config, ...spec }, { actions: false, renderer: "svg" });
}

const quantity = (field, title = null, more = {}) => ({ field, type: "quantitative", title, ...more });
const category = (field, title = null, more = {}) => ({ field, type: "ordinal", title, ...more });

// As `readable` in names.py.
const readable = (name) => (/^[a-z][a-z0-9_]*([ ,].*)?$/.test(name)
  ? name.replace(/^\S+/, (first) => first[0].toUpperCase() + first.slice(1).replaceAll("_", " ")) : name);

// A table that is a little too wide is shrunk to fit. A far wider one keeps its size, and scrolls.
function fitTables() {
  for (const grid of document.querySelectorAll("main table")) {
    grid.style.zoom = "";
    const room = grid.parentNode.clientWidth / grid.offsetWidth;
    if (room < 1 && room > 0.7) grid.style.zoom = Math.floor(98 * room) / 100;
  }
}
let fitting = 0;
function fitSoon() {
  cancelAnimationFrame(fitting);
  fitting = requestAnimationFrame(fitTables);
}
new MutationObserver(fitSoon).observe(document.querySelector("main"), { childList: true, subtree: true });
addEventListener("resize", fitSoon);
fitSoon();
