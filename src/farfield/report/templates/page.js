"use strict";

// A cell's first number, or null if a numeric cell is blank. Other cells sort by their text.
function sortKey(cell) {
  if (!cell.classList.contains("number")) return cell.textContent || null;
  const found = cell.textContent.match(/[-+]?\d+(\.\d+)?/);
  return found ? parseFloat(found[0]) : null;
}

// Blank cells come last, whichever way the column is sorted.
function compare(first, second, sign) {
  if (first === null || second === null) return (first === null) - (second === null);
  if (typeof first === "number" && typeof second === "number") return sign * (first - second);
  return sign * String(first).localeCompare(String(second), undefined, { numeric: true });
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keyed = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
    keyed.sort(([first], [second]) => compare(first, second, sign));
    body.append(...keyed.map(([, row]) => row));
  });
}

// A row matches by its cells, other than folded settings, and by what all rows of its table share.
function applyFilter() {
  const words = document.getElementById("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const rows = [...document.querySelectorAll("table.sortable tbody tr")];
  for (const row of rows) {
    const cells = [...row.cells].filter((cell) => !cell.querySelector("details"));
    const text = [row.closest("table").dataset.shared, ...cells.map((cell) => cell.textContent)].join(" ");
    row.hidden = !words.every((word) => text.toLowerCase().includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("matches").textContent = words.length ? `${shown} of ${rows.length} rows` : "";
}

document.getElementById("filter").addEventListener("input", applyFilter);
// After Back, the browser fills the box in again only once the page is shown.
window.addEventListener("pageshow", () => setTimeout(applyFilter));

document.addEventListener(
  "play",
  (event) => document.querySelectorAll("audio").forEach((audio) => audio !== event.target && audio.pause()),
  true,
);
