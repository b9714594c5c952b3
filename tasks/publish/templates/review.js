// The review page. The server holds the work and does all the arithmetic; this shows its answers.
"use strict";
const TOKEN = new URLSearchParams(location.search).get("token");
let view = null, models = null, queue = Promise.resolve(), asked = 0, refusals = 0;

async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json", "X-Token": TOKEN };
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) })
    .catch(() => Promise.reject({ error: "The server does not answer. Start `ladderflow review` again." }));
  const answer = await response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
  return response.ok ? answer : Promise.reject(answer);
}

function tell(node, ...words) {
  node.replaceChildren(...words);
  node.hidden = !words.length;
}

function refuse(fault, node = byId("message")) {
  if (!fault.error) throw fault;
  refusals += 1;
  tell(node, fault.error);
  if (!fault.reread) return;
  node.appendChild(element("button", "action", "Read it again")).addEventListener("click", (event) => {
    event.preventDefault();
    tell(node);
    ask("/reread", here).then(() => byId("saving").open && showDifference());
  });
}

const here = () => ({ segment: view.segment, line: view.line, measure: view.measure });

// One at a time and in order, so that quick clicks cannot overtake each other.
function ask(path, body) {
  queue = queue.then(() => post(path, body())).then((answer) => {
    tell(byId("message"), ...(answer.lost ?? []).map((words) => `Not kept: ${words} `));
    show(answer);
  }, (fault) => {
    refuse(fault);
    if (view) show(view);
  });
  return queue;
}

function change(what) {
  const place = here();
  ask("/change", () => ({ ...place, ...what }));
}

function figureCard(name, id, figure) {
  const over = ({ measure }) => (measure && measure !== "paid" ? ` over ${measure} claims` : "");
  const moved = (now, then) => (figure.measure !== figure.run.measure || signed(now - then) === number(0) ? null
    : element("span", now > then ? "up" : "down", signed(now - then)));
  const card = element("div", "card",
    element("p", "soft small", name, over(figure), figure.complete === false ? ` · not complete: it lacks ${figure.lacks}` : null),
    element("p", "big", element("span", "reserve", number(figure.reserve)), moved(figure.reserve, figure.run.reserve)),
    element("p", "small", "Standard error ", element("b", "se", number(figure.se)), ` · The run: ${number(figure.run.reserve)}${over(figure.run)}, error ${number(figure.run.se)}`));
  if (figure.unpaid) {
    const { gross, ceded, net, run } = figure.unpaid, change = net === null || run === null ? 0 : net - run;
    card.append(element("p", "small", "Unpaid: gross ", element("b", "gross", stated(gross)), " · ceded ", element("b", "ceded", stated(ceded)),
      " · net ", element("b", "net", stated(net)), signed(change) === number(0) ? null : element("span", change > 0 ? "up" : "down", signed(change))));
  }
  card.id = `of-${id}`;
  return card;
}

const partWords = ({ line, partOf }) => `${line} is a part of ${partOf}. A default method values it, unless the selection names both this line `
  + "and a model, as a click under Ultimates does for one origin. The default method takes "
  + "a typed tail and, for large claims, an expected loss ratio and the ratios that are left out. It takes no selected factors.";

function offer(select, names, chosen, label = (name) => name) {
  if (names.join("\n") !== [...select.options].map((option) => option.value).join("\n")) {
    select.replaceChildren(...names.map((name) => new Option(label(name), name)));
  }
  select.value = chosen;
}

function show(answer) {
  if (view?.segment !== answer.segment || view?.line !== answer.line) models = null;
  view = answer;
  history.replaceState(null, "", `#${new URLSearchParams(Object.entries(here()).filter(([, name]) => name))}`);
  offer(byId("segment"), facts.segments, view.segment);
  offer(byId("line"), view.lines ?? [], view.line, readable);
  offer(byId("measure"), view.measures ?? [], view.measure);
  const names = { line: `Reserve of ${readable(view.line ?? "")}`, segment: `Reserve of ${view.segment}`, book: "Reserve of the book" };
  const due = { line: view.lines?.length > 1, segment: facts.segments.length > 1, book: true };
  byId("figures").replaceChildren(...Object.keys(names).filter((id) => due[id]).map((id) => figureCard(names[id], id, view.figures[id])));
  byId("changes").replaceChildren(...view.changes.map((words) => element("li", "", words)));
  showStatus();
  byId("work").hidden = !view.ladder;
  if (!view.ladder) return;
  tell(byId("part"), ...(view.partOf === null ? [] : [partWords(view)]));
  redraw(byId("ladder"), ladderGrid(view, change));
  redraw(byId("ultimates"), ultimatesGrid(view, models?.rivals ?? {}, change));
  byId("ultimates").ariaBusy = true;
  const turn = ++asked;
  // After a pause, so that a run of clicks does not wait for what only the last one needs.
  setTimeout(() => turn === asked && post("/models", here()).then((found) => turn === asked && showModels(found), refuse), 120);
}

function chainLadderButton({ origins: [origin, ...also], use }) {
  const node = element("button", "action", `Book the chain ladder for ${origin}${also.length ? ` to ${also.at(-1)}` : ""}`);
  node.addEventListener("click", () => change({ kind: "choice", origin, also, value: use }));
  return node;
}

// No judgment changes these, so they keep their place until another triangle is shown.
let claimsShown = null;
function showClaims({ place, period, measures, columns }) {
  const key = JSON.stringify([view.run, ...place]);
  if (key === claimsShown) return;
  claimsShown = key;
  const cells = columns.origin.map((_, i) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[i]])));
  showAmounts(byId("amounts"), cells, period, measures, place.at(-1));
  showDiagnostics(byId("diagnostics"), cells, period);
}

function correction({ words, entry }) {
  const node = element("button", "action", "Try this entry");
  node.addEventListener("click", () => change({ kind: "correction", value: entry }));
  return element("span", "finding", `${words} `, node);
}

function showModels(found) {
  models = found;
  showClaims(models.claims);
  movers = models.movers;
  const pointed = document.querySelector("#ladder td:focus") ?? document.querySelector("#ladder td:hover");
  if (pointed && !moversCell) showMovers(pointed);
  redraw(byId("ultimates"), ultimatesGrid(view, models.rivals, change));
  byId("ultimates").ariaBusy = false;
  byId("faults").textContent = Object.entries(models.faults).map(([model, why]) => `${model}: ${why}`).join(" ");
  tell(byId("damped"), ...models.damped.map((words) => `${words} `), ...models.undone.map(chainLadderButton));
  tell(byId("corrections"), ...models.corrections.map(correction));
  redraw(byId("tails"), tailsGrid(models.tails, view.ladder.tail, change));
  byId("notes").replaceChildren(...models.notes.map((words) => element("li", "", words)));
  byId("charts").replaceChildren();
  if (!models.cells.length) return;
  const pair = grid(byId("charts")), origins = view.origins.filter((row) => row.origin !== "Total");
  draw(panel(pair, "Booked reserve", "With one standard error either way."), origins, charts.reserves);
  draw(panel(pair, "Development", "Solid is observed; dashed is projected."), models.cells, charts.development);
}

function reportLink(text) {
  return Object.assign(element("a", "report", text), { href: `/report?token=${TOKEN}`, target: "_blank" });
}

function statusWords() {
  const { running, progress, verdict, failure } = view;
  if (running) return [`Rerunning: ${progress.at(-1) ?? "Starting"}`];
  if (failure) return [`This segment fails, and is in no total. ${failure}`];
  if (view.changes.length) return [];
  if (verdict?.made === null) return [`The rerun broke off. ${progress.slice(-3).join(" ")}`];
  if (view.notKept) return [view.notKept];
  if (!verdict) return view.differs ? [`${facts.file} differs from the parameters of this run. The figures are those that a rerun would give.`] : [];
  const why = verdict.newData ? ": the claims have changed" : "";
  const how = verdict.same ? "with the figures that this page showed" : `with other figures than this page showed${why}`;
  const failed = verdict.failed.length ? ` Failed segments: ${verdict.failed.length}.` : "";
  return [`Run ${verdict.made} is in the store, ${how}.${failed} `, reportLink("Open its report")];
}

let polling = false;
function showStatus() {
  byId("run").textContent = `Run ${view.run} · Parameters ${view.parameters}`;
  tell(byId("status"), ...statusWords());
  byId("undo").disabled = view.running || !view.changes.length;
  byId("redo").disabled = view.running || !view.canRedo;
  byId("save").disabled = view.running || !view.unsaved;
  byId("rerun").disabled = view.running || view.unsaved || !view.differs;
  byId("work").classList.toggle("busy", view.running);
  if (!view.running || polling) return;
  polling = true;
  setTimeout(() => post("/status").finally(() => { polling = false; }).then(takeStatus, refuse), 400);
}

function takeStatus(status) {
  if (!status.running) return ask("/line", here);
  Object.assign(view, status);
  showStatus();
}

const rerun = () => queue.then(() => post("/rerun")).then(takeStatus, refuse);

let previewed = 0;
function showDifference() {
  const turn = ++previewed, kinds = { "+": "added", "-": "removed" };
  return post("/difference", { reason: byId("reason").value }).then((lines) => {
    if (turn !== previewed) return;
    byId("difference").replaceChildren(...lines.map((line) => element("span", kinds[line[0]], line.startsWith("@@") ? "⋯" : line)));
  }, (fault) => refuse(fault, byId("refusal")));
}

async function startSaving() {
  document.activeElement.blur();  // which sends what has been typed
  const before = refusals;
  await queue;
  if (refusals > before || !view.unsaved || byId("saving").open) return;
  tell(byId("refusal"));
  await showDifference();
  byId("saving").showModal();
}

function save(event) {
  const how = event.submitter.value;
  if (how === "cancel") return;
  event.preventDefault();
  post("/save", { reason: byId("reason").value }).then(() => {
    byId("saving").close();
    byId("reason").value = "";
    ask("/line", here);
    if (how === "rerun") rerun();
  }, (fault) => refuse(fault, byId("refusal")));
}

// From the last line of a segment on to the next segment.
function stepLine(by) {
  const line = view.lines?.[view.lines.indexOf(view.line) + by];
  const segment = line === undefined ? facts.segments[facts.segments.indexOf(view.segment) + by] : view.segment;
  if (segment !== undefined) ask("/line", () => ({ ...here(), segment, line }));
}

document.addEventListener("keydown", (event) => {
  const { target, key } = event, command = event.ctrlKey || event.metaKey ? key.toLowerCase() : null;
  const typing = target.matches("input") && target.value !== target.defaultValue;
  if (byId("saving").open) return;
  if (command === "s") startSaving();
  else if ((command === "z" || command === "y") && !typing) ask(command === "y" || event.shiftKey ? "/redo" : "/undo", here);
  else if ((key === "[" || key === "]") && !target.matches("input, select")) stepLine(key === "[" ? -1 : 1);
  else return;
  event.preventDefault();
});
for (const name of ["segment", "line", "measure"]) {
  byId(name).addEventListener("change", ({ target: { value } }) => ask("/line", () => ({ ...here(), [name]: value })));
}
for (const name of ["undo", "redo"]) byId(name).addEventListener("click", () => ask(`/${name}`, here));
byId("save").addEventListener("click", startSaving);
byId("rerun").addEventListener("click", rerun);
byId("form").addEventListener("submit", save);
let pause;
byId("reason").addEventListener("input", () => {
  clearTimeout(pause);
  pause = setTimeout(showDifference, 300);
});
["ladder", "tails", "ultimates"].map(byId).forEach(makeInteractive);
byId("file").textContent = facts.file;
document.querySelector("a.report").replaceWith(reportLink("Report"));

const start = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
ask("/line", () => (facts.segments.includes(start.segment) ? start : { segment: facts.segments[0] }));
