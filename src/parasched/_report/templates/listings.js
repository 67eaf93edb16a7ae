// The tables: late orders, missed limits, culprits, changes, and the dispatch lists.

const PRINTED_ROWS = { late: 20, missed: 40, culprits: 10, changed: 400 };
const LONGEST_UNBROKEN = 26; // A date stays on one line, and a sentence does not.

class Listings {
  constructor(onPick) {
    this.onPick = onPick;
    $("#machine").onchange = () => this.showDispatch();
    $("#print-lists").onclick = () => {
      document.body.classList.add("lists-alone");
      print();
    };
    // Some ways to print change the medium without an event before, and others the reverse.
    addEventListener("beforeprint", () => this.showDispatch(true));
    matchMedia("print").onchange = (event) => event.matches && this.showDispatch(true);
    addEventListener("afterprint", () => {
      document.body.classList.remove("lists-alone");
      this.showDispatch();
    });
  }

  show(plan) {
    this.plan = plan;
    this.barOf = new Map(plan.bars.map((bar) => [bar.job, bar]));
    $("#late h2").textContent = `Late ${plan.noun}s`;
    for (const [id, listing] of Object.entries(plan.listings)) {
      const place = $(`#${id}`);
      if (!place) continue;
      place.hidden = !listing?.rows.length;
      if (!place.hidden) this.fill(place, listing, PRINTED_ROWS[id] ?? Infinity);
    }
    $("#dispatch").hidden = !plan.dispatch.length;
    $("#machine").replaceChildren(...plan.dispatch.map((list, i) => new Option(list.machine, i)));
    this.showDispatch();
  }

  fill(place, listing, printed) {
    const table = this.table(listing);
    for (const row of [...table.tBodies[0].rows].slice(printed)) row.classList.add("on-screen");
    place.querySelector(".list").replaceChildren(table);
    // A box that scrolls can look complete.
    place.querySelector("h2")?.setAttribute("data-rows", number(listing.total));
    const note = (className, most) =>
      element("span", { className },
        listing.total > most ? `The first ${number(most)} of ${number(listing.total)}; the workbook has all.` : "");
    place.querySelector(".left-out")?.replaceChildren(
      note("on-screen", listing.rows.length), note("on-paper", Math.min(printed, listing.rows.length)));
  }

  // On screen that of one machine, and on paper all.
  showDispatch(isForPaper = false) {
    const sheet = (list) =>
      element("section", { className: "sheet" }, element("div", { className: "list" }, this.table(list)));
    const lists = this.plan.dispatch.filter((_, i) => isForPaper || i === +$("#machine").value);
    $("#sheets").replaceChildren(...lists.map(sheet));
  }

  table({ columns, numeric, rows, headings = [], machine }) {
    const kind = (c) => (numeric[c] ? "number" : rows.some((row) => row[c + 2].length > LONGEST_UNBROKEN) ? "text" : "");
    const kinds = columns.map((_, c) => kind(c));
    const across = (className, text) =>
      element("tr", { className }, element("th", { colSpan: columns.length }, text));
    const linked = machine === undefined ? 0 : 1;
    const line = ([job, isMarked, ...texts]) => {
      const bar = this.barOf.get(DATA.jobs[job]);
      const content = (text, c) => (bar && c === linked ? element("button", { onclick: () => this.onPick(bar) }, text) : text);
      return element("tr", { className: isMarked ? "marked" : "" }, ...texts.map((text, c) => cell(kinds[c], content(text, c))));
    };
    const titles = element("tr", {}, ...columns.map((title, c) => element("th", { className: numeric[c] ? "number" : "" }, title)));
    // In the head, so that a list which needs more sheets names its machine on each.
    const head = element("thead", {}, ...(machine === undefined ? [] : [across("machine", machine)]), titles);
    if (machine !== undefined && rows.some((row) => row[1])) head.rows[0].cells[0].append(element("small", {}, "Shaded rows belong to late orders."));
    // A body for each shift, so that on paper its times stay with their date.
    const table = element("table", {}, head);
    rows.forEach((row, r) => {
      if (!r || headings[r] !== headings[r - 1]) table.append(element("tbody", {}, ...(headings[r] ? [across("heading", headings[r])] : [])));
      table.lastChild.append(line(row));
    });
    return table;
  }
}
