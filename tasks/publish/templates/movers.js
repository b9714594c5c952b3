// The claims behind the link ratio under the pointer or the focus. The box lets clicks through.
"use strict";
let movers = null, moversCell = null;

function hideMovers() {
  moversCell?.removeAttribute("aria-describedby");
  moversCell = null;
  byId("movers").hidden = true;
}

function showMovers(cell) {
  hideMovers();
  const key = cell.dataset?.key ?? "", box = byId("movers");
  const isCurrent = movers && String(movers.place) === String(Object.values(here()));
  const claims = isCurrent && key.startsWith("ratio ") && movers.cells[key.slice("ratio ".length)];
  if (!claims) return;
  box.replaceChildren(element("p", "soft", movers.heading), table([
    ["Claim", (row) => row.claim ?? "number not kept", true],
    ["Moved", (row) => signed(row.moved)],
    ["Size by then", (row) => number(row.to_date)],
  ], claims));
  box.hidden = false;
  // In the triangle's empty corner, so that it hides no ratio; or beside the cell, if that is there.
  const [own, ladder, foot] = [cell, byId("ladder"), byId("ladder").querySelector("tfoot")].map((node) => node.getBoundingClientRect());
  const left = ladder.right - box.offsetWidth - 16, top = Math.max(0, Math.min(foot.top, innerHeight) - box.offsetHeight - 4);
  box.style.left = `${own.right > left && own.bottom > top ? Math.max(0, own.left - box.offsetWidth - 8) : left}px`;
  box.style.top = `${top}px`;
  (moversCell = cell).setAttribute("aria-describedby", "movers");
}

for (const name of ["mouseover", "focusin"]) byId("ladder").addEventListener(name, ({ target }) => showMovers(target));
for (const name of ["mouseleave", "focusout"]) byId("ladder").addEventListener(name, hideMovers);
document.addEventListener("scroll", () => (moversCell?.isConnected ? showMovers(moversCell) : hideMovers()), true);
document.addEventListener("keydown", ({ key }) => key === "Escape" && hideMovers());
