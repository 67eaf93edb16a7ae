// The Gantt chart: which times are in view, and what the buttons and the keys do to that.

const DEEPEST_ZOOM = 1e-9;

const blankCanvas = () => element("canvas", { width: 0, height: 0 });
const chartRow = (canvas, ...name) =>
  element("tr", {}, element("th", { scope: "row" }, ...name), element("td", {}, canvas));
const machineRows = (canvases) => DATA.machines.map((name, k) => chartRow(canvases[k], name));
const loadNote = (load) => `in use, of ${number(load.count)}`;
const loadRows = (loads, canvases) =>
  loads.map((load, i) => chartRow(canvases[i], load.name, " ", element("small", {}, loadNote(load))));

class Chart {
  constructor() {
    const count = DATA.machines.length;
    this.table = $("#gantt");
    this.view = { row: count <= 12 ? 54 : count <= 30 ? 38 : 28, fontSize: 12 };
    this.canvases = DATA.machines.map(blankCanvas);
    this.onScreen = new Set();
    this.matches = this.focus = null;
    this.layOut();
    this.watchLayout();
    this.watchButtons();
    this.watchKeys();
  }

  layOut() {
    const loads = DATA.plans.flatMap((plan) => plan.loads);
    const names = new Set([...DATA.machines, ...loads.map((load) => load.name)]);
    const widths = [...[...names].map((name) => textWidth(name, "600 13px")), ...loads.map((load) => textWidth(loadNote(load)))];
    // Longer names wrap.
    this.namesWidth = clamp(Math.ceil(Math.max(...widths)) + 10, 60, 220);
    this.table.style.setProperty("--names", `${this.namesWidth}px`);
    this.table.style.setProperty("--row", `${this.view.row}px`);
    $("#chart").style.setProperty("--axis", DATA.origin === null ? "24px" : "38px");
    this.table.tBodies[0].append(...machineRows(this.canvases));
  }

  show(plan) {
    this.plan = plan;
    this.focus = null;
    this.lanes = plan.loads.map(blankCanvas);
    this.table.tBodies[1].replaceChildren(...loadRows(plan.loads, this.lanes));
    this.setRange(0, plan.horizon);
  }

  allowedLength(length) {
    return clamp(length, this.plan.horizon * DEEPEST_ZOOM, this.plan.horizon);
  }

  setRange(from, length) {
    const { horizon } = this.plan;
    length = this.allowedLength(length);
    this.view.from = clamp(from, 0, horizon - length);
    this.view.to = this.view.from + length;
    $("#zoom-out").disabled = $("#zoom-all").disabled = length >= horizon;
    const part = length < horizon ? "Zoomed in: " : "";
    $("#range").textContent = `${part}${when(this.view.from)} to ${when(this.view.to)}.`;
    hideDetails();
    this.redraw();
  }

  zoom(factor, centre = (this.view.from + this.view.to) / 2) {
    const { from, to } = this.view;
    const length = this.allowedLength((to - from) / factor);
    this.setRange(centre - ((centre - from) / (to - from)) * length, length);
  }

  // Brings a job into view, wide enough to read, and describes it.
  reveal(bar) {
    const { from, to, width } = this.view;
    const takes = bar.end - bar.start;
    const isSliver = takes > 0 && (takes / (to - from)) * width < 12;
    const length = isSliver ? (takes * width) / 60 : Math.max(to - from, takes);
    if (isSliver || bar.start < from || bar.end > to) this.setRange((bar.start + bar.end - length) / 2, length);
    this.canvases[bar.machine].closest("tr").scrollIntoView({ block: "nearest" });
    this.point(bar);
  }

  point(bar, x) {
    if (bar !== this.focus) this.redraw();
    this.focus = bar;
    if (!bar) return hideDetails();
    const box = this.canvases[bar.machine].getBoundingClientRect();
    x ??= box.left + xOf(this.view, (bar.start + bar.end) / 2);
    showDetails(bar.job.name, factsOf(bar), x, box.top, box.bottom);
    this.pointedAt = scrollY;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.paint();
    });
  }

  paint() {
    const width = $("#axis").clientWidth;
    if (!width) return; // On paper, the strips take its place.
    Object.assign(this.view, { width: Math.max(width, 40), scale: devicePixelRatio });
    const rows = [...this.onScreen].map((k) => [k, this.canvases[k]]);
    const { labels, isCrowded } = paintChart(this.table, this.view, this.plan, rows, this.lanes, this);
    $("#crowded").hidden = !isCrowded;
    $("#numbered").hidden = ![...labels.values()].includes("number");
  }

  watchLayout() {
    // Only rows near the screen hold pixels, so a thousand machines cost no more than a hundred.
    const observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        this.onScreen[isIntersecting ? "add" : "delete"](this.canvases.indexOf(target));
        if (!isIntersecting) target.width = 0;
      }
      this.redraw();
    }, { rootMargin: "2000px" });
    this.canvases.forEach((canvas) => observer.observe(canvas));
    this.view.width = $("#axis").clientWidth;
    new ResizeObserver(() => this.redraw()).observe(this.table);
    addEventListener("scroll", () => scrollY !== this.pointedAt && hideDetails());
  }

  timeAt(clientX) {
    return timeOf(this.view, clientX - $("#axis").getBoundingClientRect().left);
  }

  // A job too thin to hit is found from a few pixels away; its setup and waiting count as its own.
  barAt(event) {
    const bars = this.plan.rows[this.canvases.indexOf(event.target)] ?? [];
    const time = this.timeAt(event.clientX);
    const pixel = (this.view.to - this.view.from) / this.view.width;
    const isOn = (bar) => bar.start <= time && time <= bar.end;
    const isNear = (bar) => bar.start - 3 * pixel <= time && time <= bar.end + 3 * pixel;
    return (
      bars.find((bar) => bar.start === bar.end && isNear(bar)) ??
      bars.find(isOn) ??
      bars.find((bar) => bar.free <= time && time <= bar.start) ??
      bars.find(isNear) ??
      null
    );
  }

  watchButtons() {
    $("#zoom-in").addEventListener("click", () => this.zoom(2));
    $("#zoom-out").addEventListener("click", () => this.zoom(0.5));
    $("#zoom-all").addEventListener("click", () => this.setRange(0, this.plan.horizon));
  }

  step(along, across) {
    const { focus, plan } = this;
    if (!focus) return plan.bars.length && this.reveal(plan.bars[0]);
    const rows = plan.rows.filter((row) => row.length);
    const own = plan.rows[focus.machine];
    const row = rows[clamp(rows.indexOf(own) + across, 0, rows.length - 1)];
    const next = row === own ? row[row.indexOf(focus) + along] : row.find((bar) => bar.end > focus.start);
    this.reveal(next ?? (row === own ? focus : row.at(-1)));
  }

  watchKeys() {
    const actions = {
      ArrowLeft: () => this.step(-1, 0),
      ArrowRight: () => this.step(1, 0),
      ArrowUp: () => this.step(0, -1),
      ArrowDown: () => this.step(0, 1),
      "+": () => this.zoom(2, this.focus?.start),
      "-": () => this.zoom(0.5, this.focus?.start),
      0: () => this.setRange(0, this.plan.horizon),
      Escape: () => this.point(null),
    };
    this.table.addEventListener("keydown", (event) => {
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    });
  }
}
