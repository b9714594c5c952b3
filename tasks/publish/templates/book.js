// The book's charts, and its table of segments.
"use strict";
const BRIEF = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

function waterfall(node, parts) {
  let level = 0;
  const moved = parts.filter(({ part, amount }) => part === "opening" || part === "closing" || Number(amount.toFixed(facts.decimals)));
  const bars = moved.map(({ part, label, amount }) => {
    const whole = part === "opening" || part === "closing";
    const from = whole ? 0 : level;
    level = from + amount;
    const colour = whole ? COLOURS.blue : amount > 0 ? COLOURS.red : COLOURS.green;
    const text = (whole || amount <= 0 ? "" : "+") + BRIEF.format(amount);
    return { label, from, to: level, top: Math.max(from, level), colour, text };
  });
  const axis = { labelAngle: 0, labelExpr: "split(datum.label, ' ')", labelOverlap: false };
  draw(node, bars, {
    encoding: { x: category("label", null, { sort: null, axis }) },
    layer: [
      { mark: "bar", encoding: { y: quantity("from"), y2: { field: "to" }, color: { field: "colour", scale: null } } },
      { mark: { type: "text", dy: -7, color: "#1c2733" }, encoding: { y: quantity("top"), text: { field: "text" } } },
    ],
  });
}

function riskShares(node) {
  const known = rows("segments").filter((row) => row.risk_share !== null);
  const shown = known.sort((a, b) => b.risk_share - a.risk_share).slice(0, 10);
  if (!shown.length) return;
  draw(node, shown, {
    height: 22 * shown.length,
    mark: { type: "bar", tooltip: true },
    encoding: { y: category("segment", null, { sort: null }), x: quantity("risk_share", null, { axis: { format: "%" } }) },
  });
}

function errorSplit(node) {
  const known = rows("segments").filter((row) => row.se > 0).sort((a, b) => b.se - a.se).slice(0, 10);
  if (!known.length) return;
  const bars = known.flatMap(({ segment, se, process_se }) => [
    { segment, kind: "Process", share: (process_se / se) ** 2 },
    { segment, kind: "Estimation", share: 1 - (process_se / se) ** 2 },
  ]);
  draw(node, bars, {
    height: 22 * known.length,
    mark: "bar",
    encoding: {
      y: category("segment", null, { sort: null }),
      x: quantity("share", null, { stack: "normalize" }),
      color: { field: "kind", scale: { range: [COLOURS.pale, COLOURS.blue] } },
    },
  });
}

function sortable(grid) {
  const headings = [...grid.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const text = heading.classList.contains("text");
    const before = heading.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : text;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const figure = (row) => parseFloat(row.cells[column].textContent.replaceAll(",", ""));
    const order = text
      ? (a, b) => a.cells[column].textContent.localeCompare(b.cells[column].textContent, "en", { numeric: true })
      : (a, b) => figure(a) - figure(b) || 0;
    const empty = (row) => !text && Number.isNaN(figure(row));
    const body = grid.tBodies[0];
    body.append(...[...body.rows].sort((a, b) => empty(a) - empty(b) || (ascending ? order(a, b) : order(b, a))));
  }));
}

if (byId("waterfall")) waterfall(byId("waterfall"), rows("movement"));
if (byId("risk-shares")) {
  riskShares(byId("risk-shares"));
  errorSplit(byId("error-split"));
  draw(byId("cash-flows"), rows("cash_flows"), charts.cashFlows);
}
sortable(byId("segments"));
byId("search").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of byId("segments").tBodies[0].rows) {
    row.hidden = !`${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase().includes(wanted);
  }
});
