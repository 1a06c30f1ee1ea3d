// Saves a figure and its numbers, and shows those as a table.
function save(name, type, content) {
  const link = document.createElement("a");
  link.download = name;
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.click();
}

function prepare(figure) {
  const numbers = figure.querySelector(".numbers");
  const text = numbers.querySelector("pre");
  const cells = () => text.textContent.split("\n").map((line) => line.split("\t"));
  const quoted = (cell) => (/[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const name = figure.ariaLabel.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "") || "figure";
  const savers = {
    "Save SVG": () => save(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(figure.querySelector("svg"))),
    "Save CSV": () => save(`${name}.csv`, "text/csv", cells().map((row) => row.map(quoted).join(",") + "\n").join("")),
  };
  const buttons = Object.entries(savers).map(([textContent, onclick]) =>
    Object.assign(document.createElement("button"), { textContent, onclick }),
  );
  numbers.before(Object.assign(document.createElement("div"), { className: "saving" }));
  numbers.previousSibling.append(...buttons);
  const asTable = () => {
    const table = document.createElement("table");
    cells().forEach((line, number) => {
      const row = table.insertRow();
      for (const cell of line) row.appendChild(document.createElement(number ? "td" : "th")).textContent = cell;
    });
    text.hidden = true;
    numbers.appendChild(document.createElement("div")).append(table);
  };
  numbers.addEventListener("toggle", asTable, { once: true });
}

document.querySelectorAll("figure.main").forEach(prepare);
// A thousand results have two thousand figures, so each is built when it is first unfolded. Until then it lies in a
// noscript element, which a browser that runs scripts passes over as text.
for (const entry of document.querySelectorAll(".entry")) {
  const prepareAll = () => {
    const figures = entry.querySelector("noscript");
    figures.outerHTML = figures.textContent;
    entry.querySelectorAll("figure").forEach(prepare);
  };
  if (entry.open) prepareAll();
  else entry.addEventListener("toggle", prepareAll, { once: true });
}
