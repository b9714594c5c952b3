// The charts of one triangle: one measure of one line, under one model.
"use strict";
const span = (row) => `${row.from_months}–${row.from_months + facts.months}`;
const BY_STEP = { field: "from_months", op: "min" };

function linkRatios(node, ratios) {
  const cells = ratios.map((row) => ({
    ...row,
    text: (row.used ? "" : "✕ ") + number(row.ratio, 3),
    shade: row.residual ?? 0,
  }));
  const origins = new Set(cells.map((cell) => cell.origin)).size;
  const roomy = new Set(cells.map((cell) => cell.from_months)).size <= 20;
  const shade = quantity("shade", null, { legend: null, scale: { scheme: "redblue", domain: [4, -4], clamp: true } });
  draw(node, cells, {
    height: origins * (origins > 40 ? 6 : 22),
    encoding: { x: category("span", "Months", { sort: BY_STEP, axis: { orient: "top", labelAngle: 0 } }), y: category("origin") },
    layer: [
      {
        mark: { type: "rect", stroke: "#fff", strokeWidth: roomy ? 1 : 0 },
        encoding: {
          color: { condition: { test: "!datum.used", value: "#c4cad0" }, ...shade },
          tooltip: [{ field: "origin" }, { field: "span", title: "months" }, { field: "text", title: "ratio" }],
        },
      },
      ...(roomy ? [{ mark: { type: "text", color: "#1c2733" }, encoding: { text: { field: "text" } } }] : []),
    ],
  });
}

function residualPlot(node, residuals, field, title) {
  const y = quantity("residual");
  draw(node, residuals, {
    height: 170,
    encoding: { x: category(field, title, { sort: field === "span" ? BY_STEP : "ascending", axis: { labelAngle: -45 } }) },
    layer: [
      { mark: { type: "circle", color: COLOURS.grey }, encoding: { y } },
      { mark: "line", encoding: { y: { ...y, aggregate: "mean" } } },
    ],
  });
}

function ultimateRatios(node, ratios) {
  const points = ratios.flatMap((row) => [
    { origin: row.origin, kind: "To date", ratio: row.latest },
    { origin: row.origin, kind: `Ultimate, ${row.model}`, ratio: row.ultimate },
  ]);
  draw(node, points.filter((point) => point.ratio !== null), {
    mark: { type: "line", point: true, tooltip: true },
    encoding: {
      x: category("origin", "Origin", { axis: { labelAngle: 0 } }),
      y: quantity("ratio", null, { axis: { format: "%" } }),
      color: { field: "kind", scale: { range: [COLOURS.grey, COLOURS.blue, COLOURS.green, COLOURS.red] } },
    },
  });
}

function calendarVerdict(test) {
  if (!test) return "Too few link ratios to test for calendar effects.";
  const p = test.p_value < 0.001 ? "p < 0.001" : `p = ${number(test.p_value, 3)}`;
  return test.p_value < 0.05 && test.score < 0
    ? `Mack's test finds a calendar effect (${p}): some diagonals are mostly high or mostly low, which the model does not allow for.`
    : `Mack's test finds no calendar effect (${p}).`;
}

// Adds a headed panel to the parent, and returns the place for its content.
function panel(parent, heading, caption = null) {
  const body = element("div");
  parent.append(element("div", "together", element("h3", "", heading), caption && element("p", "soft small", caption), body));
  return body;
}

function grid(parent, more = "") {
  return parent.appendChild(element("div", `columns ${more}`));
}

const PART_NOTES = ["large_claims", "no_large_claims"];

// The note on a part of a line that has its default method. A selection has it if any origin does.
function defaultMethod({ segment, line, model }) {
  const notes = rows("notes", segment).filter((note) => PART_NOTES.includes(note.kind) && note.line === line);
  if (model !== "selected" || !notes.length) return notes.find((note) => note.model === model);
  return rows("exhibit", segment).some((row) => row.line === line && row.chosen === "default method") ? notes[0] : undefined;
}

function showTriangle(parent, { segment, model, line, measure }) {
  const own = (name, anyModel = false) => rows(name, segment).filter((row) =>
    row.line === line && (row.measure ?? measure) === measure && (anyModel || (row.model ?? model) === model));
  const origins = own("origins"), paidOver = own("ultimate_ratios", true);
  if (!origins.length) return parent.append(element("p", "soft", "A book of this size has charts of the booked model alone for its small segments."));
  const ratios = own("residuals").map((row) => ({ ...row, span: span(row) }));
  const cells = [...own("observed").map((row) => ({ ...row, observed: true })), ...own("projected").map((row) => ({ ...row, observed: false }))]
    .sort((a, b) => a.origin.localeCompare(b.origin) || a.months - b.months);
  const first = grid(parent);
  draw(panel(first, `Reserve under ${model}, on ${measure} claims`, "With one standard error either way."), origins, charts.reserves);
  draw(panel(first, "Development", "Solid is observed; dashed is projected."), cells, charts.development);
  if (defaultMethod({ segment, line, model })) return;  // it has no link ratios, and one ultimate for both measures
  const second = grid(parent);
  if (paidOver.length) {
    const caption = "Near 100% at ultimate, the paid and the reported projections agree.";
    ultimateRatios(panel(second, `Paid over ${paidOver[0].over}`, caption), paidOver);
  }
  const weights = own("credibility", true);
  if (weights.length) {
    const benchmark = own("notes", true).filter((note) => ["benchmark", "no_benchmark", "overruled"].includes(note.kind));
    panel(second, "Weight of the line's own ratios, under credibility", benchmark.map((note) => note.reason).join(" ")).append(
      element("div", "scroll short weights", table([["Months", span, true], ["Weight", (row) => percent(row.credibility)]], weights)));
  }
  if (ratios.length) {
    linkRatios(panel(parent, "Link ratios", "Red is above the fitted factor, and blue below. Grey, with ✕, is left out."), ratios);
  }
  const residuals = ratios.filter((row) => row.residual !== null);
  if (!residuals.length) return;
  const plots = grid(panel(parent, "Standardised residuals, and their mean", calendarVerdict(own("calendar_tests")[0])), "three");
  const axes = { origin: "Origin", span: "Development period, in months", valuation: "Calendar period" };
  for (const [field, title] of Object.entries(axes)) residualPlot(plots.appendChild(element("div")), residuals, field, title);
}
