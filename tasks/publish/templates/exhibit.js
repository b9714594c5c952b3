// A line's exhibit: origins down, each model's ultimate across, and what is booked.
"use strict";
const ORIGIN = ["Origin", "origin", (row) => row.origin, true];
const asRatio = (field) => (row) => percent(row[field], 1);

// Each group is [heading, columns], and each column [heading, field, row => text, is text].
// Those that no row has a value for are left out.
function groupedTable(allGroups, records) {
  const groups = allGroups
    .map(([name, columns]) => [name, columns.filter(([, field]) => records.some((row) => (row[field] ?? null) !== null))])
    .filter(([, columns]) => columns.length);
  const columns = groups.flatMap(([, own]) => own);
  const plain = columns.map(([heading, field, text, isText]) => [heading, text ?? ((row) => number(row[field])), isText]);
  const grid = table(plain, records, (row) => row.origin === "Total");
  const cells = [...grid.rows], above = grid.tHead.insertRow(0);
  let first = 0;
  for (const [name, own] of groups) {
    above.appendChild(element("th", "group", name)).colSpan = own.length;
    for (const row of cells) row.cells[first].classList.toggle("opens", first > 0);
    first += own.length;
  }
  const booked = columns.findIndex(([, field]) => field === "ultimate");
  for (const row of cells.slice(1)) row.cells[booked]?.classList.add("booked");
  return element("div", "scroll exhibit", grid);
}

// [heading, name] for each model's ultimates. A model has one column where its measures agree, unless a later one is `needed`.
function modelColumns(names, records, needed = () => false) {
  const model = (name) => name.split(":")[0];
  const agree = (a, b) => records.every((row) => ((row[a] ?? null) === null ? (row[b] ?? null) === null
    : (row[b] ?? null) !== null && Math.abs(row[a] - row[b]) <= 0.005 * Math.abs(row[a])));
  return [...Map.groupBy(names, model)].flatMap(([own, [first, ...others]]) => (
    others.length && others.every((name) => agree(first, name) && !needed(name))
      ? [[own, first]] : [first, ...others].map((name) => [name.replace(":", " "), name])));
}

function ultimatesExhibit(records, rivals, previous) {
  const how = (row) => (row.chosen && row.chosen === records[records.indexOf(row) - 1]?.chosen ? "the same" : (row.chosen ?? "").replace(/^by hand/, "override"));
  return groupedTable([
    ["", [ORIGIN]],
    ["Ultimate, by model", modelColumns(rivals, records)],
    ["Ultimate, as booked", [
      ["Booked", "ultimate"],
      ["How", "chosen", how, true],
      [previous, "previous"],
      ["Change", "change", (row) => signed(row.change)],
    ]],
    ["Loss ratio", [["Now", "loss_ratio", asRatio("loss_ratio")], [previous, "previous_loss_ratio", asRatio("previous_loss_ratio")]]],
  ], records);
}

function reservesExhibit(records) {
  return groupedTable([
    ["", [ORIGIN]],
    ["To date", [["Premium", "premium"], ["Paid", "paid"], ["Reported", "reported"]]],
    ["Reserve, as booked", [["Case", "case"], ["IBNR", "ibnr"], ["Total", "reserve"], ["Std error", "se"]]],
    // All three go by the gross, so that an unknown net figure keeps its column.
    ["Unpaid claims", ["Gross", "Ceded", "Net"].map((name) => [name, "gross", (row) => stated(row[name.toLowerCase()])])],
  ], records);
}
