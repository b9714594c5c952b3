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
    ["Amount by then", (row) => number(row.to_date)],
  ], claims));
  box.hidden = false;
  const { left, right, top } = cell.getBoundingClientRect(), { offsetWidth: width, offsetHeight: height } = box;
  box.style.left = `${right + width + 30 < innerWidth ? right + 8 : Math.max(0, left - width - 8)}px`;
  box.style.top = `${Math.max(0, Math.min(top, innerHeight - height - 8))}px`;
  (moversCell = cell).setAttribute("aria-describedby", "movers");
}

for (const name of ["mouseover", "focusin"]) byId("ladder").addEventListener(name, ({ target }) => showMovers(target));
for (const name of ["mouseleave", "focusout"]) byId("ladder").addEventListener(name, hideMovers);
document.addEventListener("scroll", () => (moversCell?.isConnected ? showMovers(moversCell) : hideMovers()), true);
document.addEventListener("keydown", ({ key }) => key === "Escape" && hideMovers());
