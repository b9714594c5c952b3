// The page of one segment, drawn only when it is chosen.
"use strict";
const SEGMENTS = rows("segments");
const range = (row, method) =>
  row[`${method}_low`] === null ? "–" : `${number(row[`${method}_low`])} to ${number(row[`${method}_high`])}`;

function footnote(totals) {
  const lacks = new Set(totals.filter((row) => !row.complete && row.lacks).flatMap((row) => row.lacks.split(", ")));
  return lacks.size ? `* is not complete, and has no range. It lacks ${[...lacks].join(", ")}: see the notes.` : null;
}

function totalsTable(first, records, strong) {
  return table([
    first,
    ["Measure", (row) => row.measure, true],
    ["Ultimate", (row) => number(row.ultimate)],
    ["Loss ratio", (row) => percent(row.loss_ratio, 1)],
    ["Case", (row) => number(row.case)],
    ["IBNR", (row) => number(row.ibnr)],
    ...(records.some((row) => row.measure !== "paid") ? [["Unpaid", (row) => number(row.unpaid)]] : []),
    ["Reserve", (row) => number(row.reserve)],
    ["Std error", (row) => number(row.se) + (row.complete ? "" : " *")],
    ["90% range", (row) => range(row, "calibrated")],
    ["Without model error", (row) => range(row, "model")],
  ], records, strong);
}

function correlations(node, covariances) {
  const own = covariances.filter((row) => row.measure === facts.measure && row.other_measure === facts.measure);
  const variance = new Map(own.filter((row) => row.line === row.other_line).map((row) => [row.line, row.total]));
  const cells = own.map((row) => ({ ...row, rho: row.total / Math.sqrt(variance.get(row.line) * variance.get(row.other_line)) }))
    .map((cell) => ({ ...cell, line: readable(cell.line), other_line: readable(cell.other_line) }))
    .filter((cell) => cell.total !== null && Number.isFinite(cell.rho));
  if (cells.length < 2) return node.append(element("p", "soft", "It takes two lines with a standard error."));
  const scale = { scheme: "redblue", domain: [1.8, -1.8] };
  draw(node, cells, {
    height: 26 * variance.size,
    encoding: { x: category("line", null, { axis: { labelAngle: -25, labelOverlap: false } }), y: category("other_line") },
    layer: [
      { mark: { type: "rect", stroke: "#fff" }, encoding: { color: quantity("rho", null, { scale, legend: null }) } },
      { mark: { type: "text", color: "#1c2733" }, encoding: { text: quantity("rho", null, { format: ".2f" }) } },
    ],
  });
}

// One row for each wording, with all the places where it applies.
function notesTable(notes) {
  const places = new Map();
  for (const note of notes) {
    const { reason, line, measure } = note;
    const where = [line, measure === facts.measure ? null : measure].filter(Boolean).join(" ");
    if (!places.has(reason)) places.set(reason, new Map());
    places.get(reason).set(where, [...(places.get(reason).get(where) ?? []), ...(note.from_months ? [span(note)] : [])]);
  }
  const atSteps = ([, steps]) => (steps.length ? `months ${steps.join(", ")} of ` : "");
  const listed = (lines) => [...Map.groupBy(lines, atSteps)]
    .map(([steps, alike]) => steps + alike.map(([where]) => where).join(", ")).join("; ");
  return table([["Note", (row) => row[0], true], ["Where", (row) => listed(row[1]), true]], [...places]);
}

function showFindings(article, segment) {
  const checks = rows("checks", segment), notes = rows("notes", segment);
  if (checks.length) {
    const where = (row) => [row.line, row.measure, row.origin, row.valuation && `at ${row.valuation}`].filter(Boolean).join(", ");
    const rest = checks.length > 200 ? `The first 200 of ${number(checks.length, 0)}. The workbook has all.` : null;
    panel(article, "Validation", rest).append(element("div", "scroll small", table([
      ["Severity", (row) => row.severity, true], ["Cell", where, true], ["Finding", (row) => row.message, true],
    ], checks.slice(0, 200))));
  }
  const leads = (note) => note.model === facts.model || note.model === null;
  if (notes.some(leads)) panel(article, `Notes on ${facts.model}`).append(element("div", "small", notesTable(notes.filter(leads))));
  for (const model of new Set(notes.filter((note) => !leads(note)).map((note) => note.model))) {
    const others = notesTable(notes.filter((note) => note.model === model));
    article.append(element("details", "small screen", element("summary", "", `Notes on ${model}`), others));
  }
}

function showSegment(parent, { segment, status, reason }, everyLine) {
  const article = parent.appendChild(element("article", "", element("h3", "segment-name", segment)));
  if (status === "failed") {
    article.append(element("p", "banner", `This segment failed, and is in no total. ${reason}`));
    return showFindings(article, segment);
  }
  const totals = rows("totals", segment);
  const booked = (row) => row.model === facts.model && (row.measure === facts.measure || row.model === "selected");
  const triangles = totals.filter((row) => row.level === "line");
  const lines = triangles.some(booked) ? triangles.filter(booked) : triangles.filter((row) => row.model === facts.model);
  const withParts = tables.booked_lines ? rows("booked_lines", segment) : [];
  const isWhole = (row) => row.level === "whole line";
  if (withParts.some(isWhole)) lines.splice(0, lines.length, ...withParts);
  panel(article, "The lines, as booked", footnote(lines)).append(element("div", "lines", totalsTable(["Line", (row) => readable(row.line), true], lines, isWhole)));

  const choice = element("select", "line", ...lines.map((row) => new Option(readable(row.line), row.line)));
  const detail = element("div");
  article.append(element("label", "controls", "Line in detail", choice), detail);
  choice.selectedIndex = lines.reduce((best, row, i) => (row.reserve > lines[best].reserve && !isWhole(row) ? i : best), 0);
  const show = (shown) => {
    detail.replaceChildren();
    for (const row of shown) showLine(detail, row, triangles.filter(({ line }) => line === row.line));
  };
  choice.addEventListener("change", () => show([lines[choice.selectedIndex]]));
  show(everyLine ? lines : [lines[choice.selectedIndex]]);

  const models = totals.filter((row) => row.level === "segment");
  panel(article, "The whole segment, by model", footnote(models)).append(
    element("div", "models", totalsTable(["Model", (row) => row.model, true], models, booked)));
  const pair = grid(article), labels = new Map(rows("movement").map((row) => [row.part, row.label]));
  if (lines.length > 1) {
    correlations(panel(pair, "Correlation of the lines' prediction errors"), rows("covariances", segment).filter((row) => row.model === facts.model));
  }
  const parts = rows("segment_movement", segment).filter((row) => labels.has(row.part));
  if (parts.length) waterfall(panel(pair, "Analysis of change"), parts.map((row) => ({ ...row, label: labels.get(row.part) })));
  showFindings(article, segment);
}

function showHeatMaps(parent, { segment, line }) {
  const heading = `${readable(line)}: diagnostics`, rest = "The table `diagnostics` has all.";
  if (facts.unmapped.includes(segment)) return panel(parent, heading, `A book of this size has heat maps of its largest segments alone. ${rest}`);
  const all = rows("heat", segment), cells = all.filter((cell) => cell.line === line);
  const cut = new Set(all.map((cell) => cell.origin)).size === facts.mappedOrigins;
  if (!cells.length) return;
  const node = panel(parent, heading, cut ? `The latest ${facts.mappedOrigins} origins. ${rest}` : null);
  node.className = "diagnostics";
  showDiagnostics(node, cells, facts.months);
}

// The exhibit, and the charts of whichever of the line's `triangles` the reader picks.
function showLine(parent, booked, triangles) {
  const records = rows("exhibit", booked.segment).filter((row) => row.line === booked.line);
  if (records.length) {
    panel(parent, `${readable(booked.line)}: ultimates by origin`, defaultMethod(booked)?.reason ?? null).append(element("div", "ultimates", ultimatesExhibit(records, facts.rivals, facts.previous)));
    panel(parent, `${readable(booked.line)}: reserves by origin`).append(reservesExhibit(records));
  }
  if (!triangles.length) return;  // the sum of a line's parts
  showHeatMaps(parent, booked);
  const choice = element("select", "model", ...triangles.map((row) => element("option", "", `${row.model}, ${row.measure}`)));
  const drawn = element("div");
  parent.append(element("label", "controls", "Charts of", choice), drawn);
  choice.selectedIndex = triangles.findIndex((row) => row.model === booked.model && row.measure === booked.measure);
  const show = () => {
    drawn.replaceChildren();
    showTriangle(drawn, triangles[choice.selectedIndex]);
  };
  choice.addEventListener("change", show);
  show();
}

function choose(shown, everyLine = false) {
  byId("detail").replaceChildren();
  for (const segment of shown) showSegment(byId("detail"), segment, everyLine);
}

const picker = byId("picker");
picker.append(...SEGMENTS.map((row) => element("option", "", row.segment)));
picker.addEventListener("change", () => choose([SEGMENTS[picker.selectedIndex]]));
byId("every")?.addEventListener("click", () => choose(SEGMENTS, true));
document.addEventListener("click", (event) => {
  const index = event.target.dataset?.segment;
  if (index === undefined) return;
  picker.selectedIndex = Number(index);
  choose([SEGMENTS[picker.selectedIndex]]);
});
choose(SEGMENTS.slice(0, 1));
