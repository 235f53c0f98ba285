"use strict";
// Users' text is only ever read from the page and written back as text.
(() => {
  const FIRST_ROWS = 20, LONGEST_COMMAND = 25, FILE = "rejected.csv";
  const one = (selector, within = document) => within.querySelector(selector);
  const table = one("#worklist"), body = table.tBodies[0], advised = [...body.rows];
  const search = one("#tools input"), sorter = one("#tools select"), more = one("#more");
  const headers = [...table.tHead.rows[0].cells];
  const texts = new Map(advised.map(row =>
    [row, [row.dataset.codes, row.cells[1].textContent, row.cells[2].textContent].join(" ").toLowerCase()]));
  let order = advised, limit = FIRST_ROWS;

  function show() {
    const words = search.value.toLowerCase().split(/\s+/);
    let found = 0;
    for (const row of order) {
      row.hidden = !words.every(word => texts.get(row).includes(word)) || ++found > limit;
    }
    more.hidden = found > 0 && found <= limit;
    one("button", more).hidden = found === 0;
    one("span", more).textContent = found ? `${limit} of ${found.toLocaleString("en")} styles.` : "No style matches.";
  }

  function sort() {
    const [column, sign] = sorter.value.split(" ").map(Number);
    order = advised;
    if (sorter.value) {
      const keyed = advised.map(row => [row.cells[column].dataset.value ?? row.cells[column].textContent, row]);
      const collator = new Intl.Collator(undefined, { numeric: true });
      const compare = "value" in advised[0].cells[column].dataset ? (a, b) => a - b : collator.compare;
      // Empty cells come last in either direction.
      keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
      order = keyed.map(([, row]) => row);
    }
    headers.forEach((header, index) => header.setAttribute("aria-sort",
      sorter.value && index === column ? (sign > 0 ? "ascending" : "descending") : "none"));
    const sorted = document.createDocumentFragment();
    order.forEach(row => sorted.append(row));
    body.append(sorted);
    show();
  }

  headers.slice(1, -1).forEach(header => {
    const column = header.cellIndex, name = header.textContent, button = document.createElement("button");
    sorter.add(new Option(`${name} ↑`, `${column} 1`));
    sorter.add(new Option(`${name} ↓`, `${column} -1`));
    button.textContent = name;
    header.replaceChildren(button);
    button.onclick = () => {
      sorter.value = `${column} ${sorter.value === `${column} 1` ? -1 : 1}`;
      sort();
    };
  });
  sorter.onchange = sort;
  search.oninput = show;
  one("button", more).onclick = () => { limit *= 4; show(); };
  one("#tools").hidden = false;
  table.classList.add("scripted");
  show();

  const copy = one("#copy");
  if (!copy) return;
  one(".next").prepend(copy);
  const command = one("#command"), words = one("#next-words"), boxes = [...body.querySelectorAll("input")];
  const whole = command.textContent, advice = words.textContent, download = one("#download");
  const ticked = () => boxes.filter(box => box.checked);

  function rebuild() {
    const rejected = ticked(), isLong = rejected.length > LONGEST_COMMAND;
    const names = isLong ? [FILE] : rejected.map(box => box.dataset.shell);
    command.textContent = whole + names.map(name => ` --except ${name}`).join("");
    const forgone = rejected.reduce((sum, box) => sum + Number(one(".gain", box.closest("tr")).dataset.value), 0);
    const cost = forgone >= 0.5 ? `, which forgoes about ${Math.round(forgone).toLocaleString("en")}` : "";
    const steps = isLong ? `Download ${FILE} to the folder of runs, and run this there:`
      : "Adopt the rest and export it, in the folder of runs:";
    words.textContent = rejected.length ? `${rejected.length} rejected${cost}. ${steps}` : advice;
    boxes.forEach(box => box.closest("tr").classList.toggle("rejected", box.checked));
    download.hidden = one("#listed").hidden = !rejected.length;
    one("#listed pre").textContent = rejected.map(box => box.value).join("\n");
    copy.textContent = "Copy";
  }

  boxes.forEach(box => { box.disabled = false; });
  body.onchange = rebuild;
  // A browser may bring the ticks back with the page.
  window.addEventListener("pageshow", rebuild);
  copy.onclick = () => {
    // A sandboxed page has no navigator.clipboard.
    getSelection().selectAllChildren(command.parentNode);
    copy.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  };
  download.onclick = () => {
    const lines = ["product", ...ticked().map(box => `"${box.dataset.csv.replaceAll('"', '""')}"`)];
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
    link.download = FILE;
    link.click();
  };
})();
