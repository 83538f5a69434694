"use strict";
// A click on a heading sorts its table, and another reverses it. Cells with no value stay last.
const ORDER = { exceeds: 0, fail: 0, coordinate: 1, unchecked: 2, clear: 3, pass: 3 };
const valueOf = ({ dataset, textContent }) => ("key" in dataset ? Number(dataset.key) : ORDER[dataset.mark] ?? textContent);

for (const heading of document.querySelectorAll("table.sortable th")) {
  // No button inside it: Chromium leaves buttons out of the headings that it repeats on printed pages.
  heading.tabIndex = 0;
  heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  heading.onclick = () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    const rows = [...body.rows].map((row) => [valueOf(row.cells[heading.cellIndex]), row]);
    rows.sort(([a], [b]) => {
      if (typeof a === "number" && typeof b === "number") return sign * (a - b);
      if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
      return (a === "") - (b === "") || sign * a.localeCompare(b, "en", { numeric: true });
    });
    body.append(...rows.map(([, row]) => row));
  };
}
