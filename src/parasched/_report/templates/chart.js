// The Gantt chart: which times are in view, and what the pointer and the keys do to that.

const PRINT_WIDTH = 950; // The chart's width on a landscape page, in CSS pixels.
const DEEPEST_ZOOM = 1e-9;

const chartRow = (name, canvas) =>
  element("tr", {}, element("th", { scope: "row", title: name }, name), element("td", {}, canvas));

class Chart {
  constructor() {
    const count = DATA.machines.length;
    this.table = $("#gantt");
    this.view = { row: count <= 12 ? 54 : count <= 30 ? 38 : 28 };
    this.canvases = DATA.machines.map(() => element("canvas", { width: 0, height: 0 }));
    this.onScreen = new Set();
    this.matches = this.focus = this.drag = null;
    this.layOut();
    this.watchLayout();
    this.watchPointer();
    this.watchKeys();
  }

  layOut() {
    const longest = Math.max(...DATA.machines.map((name) => name.length));
    this.namesWidth = clamp(Math.round(7.5 * longest) + 12, 60, 170);
    this.table.style.setProperty("--names", `${this.namesWidth}px`);
    this.table.style.setProperty("--printed", `${PRINT_WIDTH - this.namesWidth}px`);
    this.table.style.setProperty("--row", `${this.view.row}px`);
    $("#axis").style.height = DATA.origin === null ? "24px" : "38px";
    this.table.tBodies[0].append(...DATA.machines.map((name, k) => chartRow(name, this.canvases[k])));
  }

  show(plan) {
    this.plan = plan;
    this.focus = null;
    this.loads = plan.loads.map(() => element("canvas", { width: 0, height: 0 }));
    const rows = plan.loads.map((load, i) => chartRow(`${load.name}, of ${load.count}`, this.loads[i]));
    this.table.tBodies[1].replaceChildren(...rows);
    this.setRange(0, plan.horizon);
  }

  setRange(from, length) {
    const { horizon } = this.plan;
    length = clamp(length, horizon * DEEPEST_ZOOM, horizon);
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
    const length = Math.max((to - from) / factor, this.plan.horizon * DEEPEST_ZOOM);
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
      if (!this.isPrinting) this.paint(this.onScreen, $("#axis").clientWidth, devicePixelRatio, this);
    });
  }

  paint(rows, width, scale, marks) {
    const view = Object.assign(this.view, { width: Math.max(width, 40), scale });
    view.ticks = timeTicks(view.from, view.to, view.width);
    const hasDates = view.ticks.some((tick) => tick.labels.length > 1);
    $("#unit").textContent = hasDates ? "" : (DATA.unit ?? "time");
    paintAxis($("#axis"), view);
    const { calendars, closed, loads } = this.plan;
    const crowded = [...rows].map((k) => paintRow(this.canvases[k], view, this.plan.rows[k], closed[calendars[k]], marks));
    loads.forEach((load, i) => paintLoad(this.loads[i], view, load));
    $("#crowded").hidden = !crowded.includes(true);
  }

  watchLayout() {
    // Only rows near the screen hold pixels, so a thousand machines cost no more than a hundred.
    const observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        this.onScreen[isIntersecting ? "add" : "delete"](this.canvases.indexOf(target));
        if (!isIntersecting && !this.isPrinting) target.width = 0;
      }
      this.redraw();
    }, { rootMargin: "2000px" });
    this.canvases.forEach((canvas) => observer.observe(canvas));
    this.view.width = $("#axis").clientWidth;
    new ResizeObserver(() => this.redraw()).observe(this.table);
    addEventListener("scroll", () => scrollY !== this.pointedAt && hideDetails());
    addEventListener("beforeprint", () => {
      this.isPrinting = true;
      // Chromium rounds a printed canvas's scale, which shifts it off the axis unless it is 1 or 1/2.
      const scale = this.canvases.length > 100 ? 1 : 2;
      this.paint(this.canvases.keys(), PRINT_WIDTH - this.namesWidth, scale, { matches: this.matches });
    });
    addEventListener("afterprint", () => {
      this.isPrinting = false;
      this.redraw();
    });
  }

  timeAt(event) {
    return timeOf(this.view, event.clientX - $("#axis").getBoundingClientRect().left);
  }

  // A job too thin to hit is found from a few pixels away; its setup and waiting count as its own.
  barAt(event) {
    const bars = this.plan.rows[this.canvases.indexOf(event.target)] ?? [];
    const time = this.timeAt(event);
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

  watchPointer() {
    const on = (type, handler) => this.table.addEventListener(type, handler, { passive: false });
    const pan = (from, pixels) => {
      const length = this.view.to - this.view.from;
      this.setRange(from + (pixels / (this.view.width - 2 * EDGE)) * length, length);
    };
    on("pointerdown", (event) => {
      if (event.button || event.target.tagName !== "CANVAS") return;
      this.drag = { x: event.clientX, from: this.view.from };
      event.target.setPointerCapture(event.pointerId);
      this.point(this.barAt(event), event.clientX);
    });
    on("pointermove", (event) => {
      if (!this.drag) this.point(this.barAt(event), event.clientX);
      else if (Math.abs(this.drag.x - event.clientX) > 2) pan(this.drag.from, this.drag.x - event.clientX);
    });
    on("pointerup", () => (this.drag = null));
    on("pointercancel", () => (this.drag = null));
    // A finger leaves as soon as it lifts, and its job's details should stay.
    on("pointerleave", (event) => event.pointerType === "touch" || this.point(null));
    on("dblclick", (event) => this.zoom(event.shiftKey ? 0.5 : 2, this.timeAt(event)));
    on("wheel", (event) => {
      const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), this.timeAt(event));
      else if (Math.abs(sideways) >= Math.abs(event.deltaY)) pan(this.view.from, sideways);
      else return;
      event.preventDefault();
    });
    $("#zoom-in").onclick = () => this.zoom(2);
    $("#zoom-out").onclick = () => this.zoom(0.5);
    $("#zoom-all").onclick = () => this.setRange(0, this.plan.horizon);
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
    this.table.onkeydown = (event) => {
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    };
  }
}
