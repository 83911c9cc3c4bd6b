"use strict";

function sortKey(cell) {
  const number = parseFloat(cell.textContent.replace("<", ""));
  return cell.classList.contains("number") ? (Number.isNaN(number) ? Infinity : number) : cell.textContent;
}

function compare(first, second) {
  if (typeof first === "number" && typeof second === "number") return first === second ? 0 : first - second;
  return String(first).localeCompare(String(second), undefined, { numeric: true });
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keyed = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
    keyed.sort(([first], [second]) => sign * compare(first, second));
    body.append(...keyed.map(([, row]) => row));
  });
}

document.getElementById("filter").addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const row of document.querySelectorAll("table.sortable tbody tr")) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
});
