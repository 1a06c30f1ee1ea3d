"use strict";
// The page is complete without its scripts. This one sorts, filters, and unfolds what a link leads to.
const FIRST_ROWS = 200;
const STATES = ["yes", "no", "open", "confident", "not confident", "higher", "lower", "best"];
const collator = new Intl.Collator("en", { numeric: true });
const box = document.getElementById("filter");
const plain = (text) => text.toLowerCase().replace(/\s+/g, "").replace("µ", "u");

const tables = Array.from(document.querySelectorAll("#results, #comparisons"), (element) => {
  const headings = Array.from(element.tHead.rows[0].cells);
  const rows = Array.from(element.tBodies[0].rows, (row) => ({
    row,
    texts: Array.from(row.cells, (cell) => plain(cell.firstChild?.textContent ?? "")),
  }));
  const isWord = headings.map((heading) => !["value", "count"].includes(heading.className));
  return { element, headings, rows, isWord, note: document.querySelector(`[data-table="${element.id}"]`) };
});
// What a whole cell can be. Such a word means that cell, so that 0.9 does not find 0.99, nor "no" "not confident".
const wholeWords = new Set(STATES.map(plain));
for (const { rows, isWord } of tables) {
  for (const { texts } of rows) texts.forEach((text, at) => isWord[at] && text && wholeWords.add(text));
}

function termsOf(query) {
  const words = query.replace(/(\w)\s*=\s*/g, "$1=").split(/\s+/).filter(Boolean).map(plain);
  const terms = [];
  while (words.length) {
    let count = words.length;
    while (count > 1 && !wholeWords.has(words.slice(0, count).join("").replace(/^[^=]*=/, ""))) count--;
    terms.push(words.splice(0, count).join(""));
  }
  return terms;
}

function testOf(term, { headings, isWord }) {
  const [name, value] = term.split(/=(.*)/);
  const column = value === undefined ? -1 : headings.findIndex((heading) => plain(heading.textContent) === name);
  if (column >= 0) return (texts) => texts[column] === value;
  if (wholeWords.has(term)) return (texts) => texts.some((text, at) => isWord[at] && text === term);
  return (texts) => texts.some((text) => text.includes(term));
}

function sorted({ headings, rows }, column, sign) {
  const kind = headings.findIndex((heading) => heading.className === "kind");
  const isWithinKind = headings[column].className === "value";
  const keys = rows.map((one) => ({ one, number: Number(one.row.cells[column].dataset.number) }));
  keys.sort(
    (a, b) =>
      (isWithinKind && collator.compare(a.one.texts[kind], b.one.texts[kind])) ||
      isNaN(a.number) - isNaN(b.number) || // cells without a number come last in either direction
      sign * (a.number - b.number || collator.compare(a.one.texts[column], b.one.texts[column])),
  );
  return keys.map((key) => key.one);
}

// The view is kept with the browser's history, so that Back returns to the table as it was.
let view = { filter: "", order: {}, whole: {} };

function show(table) {
  const { element, headings, note } = table;
  const [column, sign] = view.order[element.id] ?? [];
  const rows = sign ? sorted(table, column, sign) : table.rows;
  headings.forEach((heading, at) => {
    if (at === column) heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    else heading.removeAttribute("aria-sort");
  });
  const tests = termsOf(view.filter).map((term) => testOf(term, table));
  let count = 0;
  for (const { row, texts } of rows) {
    row.hidden = !tests.every((test) => test(texts));
    row.classList.toggle("later", !row.hidden && ++count > FIRST_ROWS);
  }
  if (sign) {
    element.tBodies[0].replaceChildren();
    element.tBodies[0].append(...rows.map((one) => one.row));
  }
  element.classList.toggle("whole", Boolean(view.whole[element.id]));
  // The caption is printed too, so that a filtered table does not pass for the whole.
  if (tests.length) element.createCaption().textContent = `${count} of ${rows.length} rows, filtered by “${view.filter}”`;
  else element.deleteCaption();
  note.replaceChildren();
  if (count > FIRST_ROWS && !view.whole[element.id]) {
    const button = note.appendChild(document.createElement("button"));
    button.textContent = `The first ${FIRST_ROWS} rows are shown. Show all ${count}`;
    button.onclick = () => change({ whole: { ...view.whole, [element.id]: true } });
  }
}

function change(part) {
  view = { ...view, ...part };
  history.replaceState(view, "");
  tables.forEach(show);
}

for (const { element, headings } of tables) {
  headings.forEach((heading, at) => {
    const sign = () => (heading.getAttribute("aria-sort") === "ascending" ? -1 : 1);
    heading.onclick = () => change({ order: { ...view.order, [element.id]: [at, sign()] } });
    heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  });
}
if (box) {
  change(history.state ?? {});
  box.value = view.filter;
  box.oninput = () => change({ filter: box.value });
  addEventListener("hashchange", () => history.replaceState(view, ""));
}

function unfold(anchor) {
  for (let part = document.getElementById(anchor.slice(1)); part; part = part.parentElement) {
    if (part.tagName === "DETAILS") part.open = true;
  }
}
document.addEventListener("click", (event) => unfold(event.target.closest("a")?.hash ?? ""));
unfold(location.hash);
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("#findings details, #warnings details")) part.open = true;
});
