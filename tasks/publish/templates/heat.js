// A line's own triangles, and the heat maps of its diagnostics. A cell has an origin, an age in
// months, and a value under the name of each kind, measure or count that it has.
"use strict";
const asShare = (value) => percent(value, 1);
const asAverage = (value) => number(value, Math.abs(value) < 1 ? 3 : Math.abs(value) < 100 ? 1 : 0);
const asCount = (value) => number(value, Number.isInteger(value) ? 0 : 1);
const DIAGNOSTICS = {
  settlement_rate: ["Settlement rate", asShare, "Closed claims over the ultimate number of claims."],
  average_case_reserve: ["Average case reserve", asAverage, "Case reserves over the number of open claims."],
  average_payment: ["Average payment", asAverage, "Payments to date over the number of closed claims."],
  frequency: ["Frequency", asAverage, "The number of reported claims for each million of premium."],
  paid_over_reported: ["Paid over reported", asShare, "Payments to date over reported, or else incurred, claims."],
};
const COUNTS = { reported_count: "Number of reported claims", closed_count: "Number of closed claims" };
const FEWEST_CELLS = 3;  // of an age that has a usual value
const LEAST_STEP = 0.02;  // so that a map in which nothing moves stays white
const BORROWED = 3;  // cells: the weight of the whole map in an age's usual departure
const ROOMY = 20;  // columns; with more, a map's figures are in its tooltips

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// The cells that have a value. A diagonal after a history of period ends shares its ages with no
// other, and so gets one last column.
function inColumns(cells, name, period) {
  const own = cells.filter((cell) => (cell[name] ?? null) !== null);
  const onEnds = cells.some((cell) => cell.months % period === 0);
  const placed = own.map(({ origin, months, [name]: value }) =>
    ({ origin, months, value, column: onEnds && months % period ? Infinity : months }));
  return new Map([...Map.groupBy(placed, (cell) => cell.column)].sort(([a], [b]) => a - b));
}

function triangleTable(columns, cellOf, className) {
  const origins = Map.groupBy([...columns.values()].flat(), (cell) => cell.origin);
  const every = className.includes("dense") ? Math.ceil(columns.size / ROOMY) : 1;
  const headings = [...columns.keys()].filter((_, k) => k % every === 0).map((months, k) =>
    Object.assign(element("th", "", months === Infinity ? "Now" : String(months)), { colSpan: Math.min(every, columns.size - k * every) }));
  const body = [...origins.keys()].sort().map((origin) => {
    const own = new Map(origins.get(origin).map((cell) => [cell.column, cell]));
    return element("tr", "", element("td", "text", origin), ...[...columns.keys()].map((key) => (own.has(key) ? cellOf(own.get(key)) : element("td"))));
  });
  const head = element("thead", "", element("tr", "", element("th", "text", "Months"), ...headings));
  return element("div", `scroll exhibit ${className}`, element("table", "", head, element("tbody", "", ...body)));
}

// Each cell gains its `departure` from the median of its age, and a `level` from 0 to 3. A level
// is twice the usual departure at that age, since old ages have few claims and vary far more.
function compare(columns) {
  const ages = [...columns].filter(([months, own]) => months !== Infinity && own.length >= FEWEST_CELLS)
    .map(([, own]) => [own, median(own.map((cell) => cell.value))]).filter(([, usual]) => usual > 0)
    .map(([own, usual]) => own.map((cell) => Object.assign(cell, { departure: cell.value / usual - 1 })));
  const noise = (own) => median(own.map((cell) => Math.abs(cell.departure))), overall = noise(ages.flat());
  for (const own of ages) {
    const usual = (own.length * noise(own) + BORROWED * overall) / (own.length + BORROWED);
    for (const cell of own) cell.level = Math.min(3, Math.floor(Math.abs(cell.departure) / Math.max(LEAST_STEP, 2 * usual)));
  }
}

// The marks say the same as the colours, for print and for the colour-blind.
function heatMap(cells, kind, period) {
  const [title, format, meaning] = DIAGNOSTICS[kind], columns = inColumns(cells, kind, period);
  compare(columns);
  const dense = columns.size > ROOMY;
  const shaded = (tag, level, up, text) => element(tag, level ? `${up ? "above" : "below"}${level}` : "",
    level ? element("span", "mark", (up ? "▲" : "▽").repeat(dense ? 1 : level)) : null, text);
  const cellOf = ({ origin, months, value, departure, level }) => {
    const against = departure === undefined ? "" : `, ${percent(Math.abs(departure))} ${departure < 0 ? "below" : "above"} the median of its age`;
    const node = shaded("td", level, departure > 0, dense ? null : format(value));
    node.classList.add("known");
    return Object.assign(node, { title: `${origin} at ${months} months: ${format(value)}${against}` });
  };
  const key = [-3, -2, -1, 1, 2, 3].map((level) => shaded("span", Math.abs(level), level > 0, `${2 * Math.abs(level)}×`));
  const words = `${meaning} Below or above the median of the same age, by so many times the usual departure:`;
  return [element("p", "small key", element("b", "", `${title}. `), words, ...key), triangleTable(columns, cellOf, dense ? "heat dense" : "heat")];
}

// A choice among `titles`, by name, with what `content` gives for the one that is chosen.
function chooser(node, label, titles, chosen, content) {
  const choice = element("select", "", ...Object.entries(titles).map(([name, title]) => new Option(title, name)));
  if (chosen in titles) choice.value = chosen;
  const drawn = element("div"), show = () => drawn.replaceChildren(...content(choice.value));
  choice.addEventListener("change", show);
  node.replaceChildren(element("label", "controls", label, choice), drawn);
  show();
}

const hasValues = (cells, name) => cells.some((cell) => (cell[name] ?? null) !== null);

function showDiagnostics(node, cells, period) {
  const kinds = Object.keys(DIAGNOSTICS).filter((kind) => hasValues(cells, kind));
  if (!kinds.length) return node.replaceChildren(element("p", "soft small", "They take paid with reported claims, or counts of claims."));
  const titles = Object.fromEntries(kinds.map((kind) => [kind, DIAGNOSTICS[kind][0]]));
  chooser(node, "Show", titles, node.querySelector("select")?.value, (kind) => heatMap(cells, kind, period));
}

function showAmounts(node, cells, period, measures, chosen) {
  const names = [...measures, ...Object.keys(COUNTS)].filter((name) => hasValues(cells, name));
  const titles = Object.fromEntries(names.map((name) => [name, COUNTS[name] ?? name]));
  chooser(node, "Show", titles, chosen, (name) => {
    const cellOf = ({ value }) => element("td", "", name in COUNTS ? asCount(value) : number(value));
    return [triangleTable(inColumns(cells, name, period), cellOf, "amounts")];
  });
}
