"use strict";
// The page is complete without this script. It only sorts, filters, and unfolds what a link leads to.
const body = document.querySelector("#results tbody");
const rows = Array.from(body.rows);
const rowTexts = rows.map((row) => Array.from(row.cells, (cell) => cell.textContent).join("\t").toLowerCase());
const collator = new Intl.Collator("en", { numeric: true });

document.getElementById("filter").addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/);
  rows.forEach((row, index) => {
    row.hidden = !words.every((word) => rowTexts[index].includes(word));
  });
  document.getElementById("shown").textContent = rows.filter((row) => !row.hidden).length;
});

const headings = document.querySelectorAll("#results th");
for (const heading of headings) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = Array.from(body.rows, (row) => {
      const cell = row.cells[heading.cellIndex];
      return { row, text: cell.textContent, number: Number(cell.dataset.number) };
    });
    // Cells without a number come last in either direction.
    keys.sort((a, b) => isNaN(a.number) - isNaN(b.number) || sign * (a.number - b.number || collator.compare(a.text, b.text)));
    body.replaceChildren();
    body.append(...keys.map((key) => key.row));
  });
}

function unfold(anchor) {
  const target = document.getElementById(anchor.slice(1));
  for (let part = target; part; part = part.parentElement) {
    if (part.tagName === "DETAILS") part.open = true;
  }
  target?.scrollIntoView();
}
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link) unfold(link.hash);
});
unfold(location.hash);
