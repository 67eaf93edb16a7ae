// The chart on paper: the times in view, cut into as many strips as the bars' labels need.

const PRINT_WIDTH = 950; // The chart's width on a landscape page, in CSS pixels.
const PRINTED_ROW = 34;
const MOST_STRIPS = 40;
const MOST_PRINTED_ROWS = 400; // Of all strips together, which is about twenty pages.
const MOST_STRIPS_FOR_NAMES = 4; // Beyond that, numbers will do.
const MOST_KEYED_JOBS = 5000;

class Printout {
  constructor(chart) {
    this.chart = chart;
    addEventListener("beforeprint", () => this.build());
    addEventListener("afterprint", () => $("#strips").replaceChildren());
  }

  build() {
    const { plan, view: { from, to }, namesWidth } = this.chart;
    const row = Math.min(PRINTED_ROW, this.chart.view.row);
    const view = { from, to, row, width: PRINT_WIDTH - namesWidth, fontSize: 10, isPaper: true };
    const isInView = ({ start, end }) => (start === end ? end >= from && start <= to : end > from && start < to);
    const rows = plan.rows.map((bars) => bars.filter(isInView));
    const ranges = this.ranges(view, rows);
    // Chromium rounds a printed canvas's scale, which shifts it off the axis unless it is 1 or 1/2.
    view.scale = ranges.length * rows.length > 100 ? 1 : 2;
    const painted = { labels: new Map(), isCrowded: false };
    const strips = ranges.map((range, i) => this.strip({ ...view, ...range }, painted, i, ranges.length));
    $("#strips").style.cssText = `--names: ${namesWidth}px; --printed: ${view.width}px; --row: ${view.row}px`;
    $("#strips").replaceChildren(...strips, ...this.key(rows, painted));
  }

  // Each strip repeats a little of the next, so that a cut through a bar does not cost it its label.
  ranges(view, rows) {
    const { plan } = this.chart;
    const [length, pixels] = [view.to - view.from, view.width - 2 * EDGE];
    const busiest = Math.max(...rows.map((row) => row.length));
    const overlap = Math.max(...rows.map((row) => (row.length ? roomForNumber(view, row.at(-1)) : 0))) + 1;
    // One brief job should not spread a handful of others over many pages.
    const most = Math.min(MOST_STRIPS, MOST_PRINTED_ROWS / (rows.length + plan.loads.length), 2 + busiest / 3);
    let count = 1;
    for (const bar of rows.flat()) {
      const share = (Math.min(bar.end, view.to) - Math.max(bar.start, view.from)) / length;
      const ask = (room, limit) => {
        const needed = Math.ceil((room / share - overlap) / (pixels - overlap));
        if (needed <= limit) count = Math.max(count, needed);
      };
      ask(roomForNumber(view, bar), most);
      ask(roomForTurnedNumber(view, bar), most);
      if (count >= MOST_STRIPS_FOR_NAMES) continue;
      const rooms = namesOf(bar, plan.rows[bar.machine]).map((name) => roomForName(view, name));
      ask(Math.min(...rooms), Math.min(most, MOST_STRIPS_FOR_NAMES));
    }
    const pixel = length / (count * (pixels - overlap) + overlap);
    return Array.from({ length: count }, (_, i) => {
      const from = view.from + i * (pixels - overlap) * pixel;
      return { from, to: from + pixels * pixel };
    });
  }

  strip(view, painted, index, count) {
    const { plan, matches } = this.chart;
    const canvases = DATA.machines.map(blankCanvas);
    const lanes = plan.loads.map(blankCanvas);
    const part = count > 1 ? `Strip ${index + 1} of ${count}: ` : "";
    const table = element("table", { className: "gantt" },
      element("caption", { className: "note" }, `${part}${when(view.from)} to ${when(view.to)}`),
      element("thead", {}, element("tr", {},
        element("th", { className: "unit" }),
        element("td", {}, element("div", { className: "axis" })))),
      element("tbody", {}, ...machineRows(canvases), ...loadRows(plan.loads, lanes)));
    const { labels, isCrowded } = paintChart(table, view, plan, canvases.entries(), lanes, { matches });
    for (const [bar, kind] of labels) if (painted.labels.get(bar) !== "name") painted.labels.set(bar, kind);
    painted.isCrowded ||= isCrowded;
    // A strip that is taller than a page has to break anyway, and should not leave one empty first.
    table.classList.toggle("whole", (canvases.length + lanes.length) * view.row < 560);
    return table;
  }

  // The notes, and the names that the bars do not give in full.
  key(rows, { labels, isCrowded }) {
    const unnamed = rows.map((row) => row.filter((bar) => labels.get(bar) !== "name"));
    const total = unnamed.flat().length;
    const bare = unnamed.flat().filter((bar) => !labels.has(bar)).length;
    const notes = [
      total && $("#numbered").textContent,
      bare && `${number(bare)} ${bare === 1 ? "bar is" : "bars are"} too short for a label; zoom in and print a part.`,
      isCrowded && $("#crowded").textContent,
    ];
    const note = element("p", { className: "note" }, notes.filter(Boolean).join(" "));
    if (!total || total > MOST_KEYED_JOBS) return [note];
    const entry = (bar) => [" ", element("span", {}, element("i", {}, `${bar.place}`), `\u00a0${bar.job.name}`)];
    const line = (row, k) => row.length ? [element("p", {}, element("b", {}, DATA.machines[k]), ...row.flatMap(entry))] : [];
    return [note, element("div", { id: "key" }, element("h2", {}, "Names in full"), ...unnamed.flatMap(line))];
  }
}
