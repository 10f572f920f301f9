// Theme, sorting and controls. Loaded in the head, so that the theme is set before the first paint.
"use strict";

function followTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const airflow = window.frameElement?.ownerDocument.documentElement; // null unless framed by our own origin
  const apply = () => {
    const dark = airflow ? airflow.classList.contains("dark") : system.matches;
    document.documentElement.classList.toggle("dark", dark);
    document.dispatchEvent(new Event("themechange"));
  };
  if (airflow) new MutationObserver(apply).observe(airflow, { attributeFilter: ["class"] });
  else system.addEventListener("change", apply);
  apply();
}

function sortBy(header) {
  const numeric = header.classList.contains("number");
  const ascending = header.ariaSort ? header.ariaSort === "descending" : !numeric;
  for (const other of header.parentElement.cells) other.ariaSort = null;
  header.ariaSort = ascending ? "ascending" : "descending";

  const body = header.closest("table").tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return { row, key: cell.dataset.value ?? cell.textContent.trim() };
  });
  const compare = numeric ? (a, b) => a - b : new Intl.Collator("pt", { numeric: true }).compare;
  // Blank cells go last in both directions.
  keyed.sort((a, b) => !a.key - !b.key || compare(a.key, b.key) * (ascending ? 1 : -1));
  body.append(...keyed.map(({ row }) => row));
}

async function copyLink(button) {
  // Airflow's own address follows its frame, and opens the same view after a login.
  await navigator.clipboard.writeText((window.frameElement ? parent : window).location.href);
  button.dataset.ready ??= button.textContent;
  button.textContent = button.dataset.done;
  setTimeout(() => (button.textContent = button.dataset.ready), 1500);
}

// Airflow's frame ignores target="_top", so the document around it follows the link.
function leaveFrame(event, link) {
  const airflow = window.frameElement?.ownerDocument;
  if (!airflow) return;
  event.preventDefault();
  Object.assign(airflow.createElement("a"), { href: link.href }).click();
}

followTheme();
document.addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches(".form-link")) leaveFrame(event, target);
  if (target.closest("th")?.querySelector("button")) sortBy(target.closest("th"));
  if (target.id === "copy-link") copyLink(target);
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (target.closest("summary")?.parentElement !== menu) menu.open = false;
  }
});
document.addEventListener("change", ({ target }) => target.matches("select") && target.form.submit());
document.addEventListener("DOMContentLoaded", () => {
  if (!navigator.clipboard) document.getElementById("copy-link")?.remove(); // plain HTTP beyond loopback
});
// The browser's Back button restores a choice that the page no longer shows.
window.addEventListener("pageshow", () => document.querySelectorAll("select").forEach((list) => list.form.reset()));
