// A front's schedules as points, two goals at a time. Picking one shows it.

class FrontPlot {
  constructor(onPick) {
    this.onPick = onPick;
    this.svg = $("#front-plot");
    this.picked = 0;
    for (const [i, select] of [$("#across"), $("#up")].entries()) {
      select.append(...DATA.goals.map((goal, g) => new Option(goal.name, g, false, g === i)));
      select.addEventListener("change", () => this.draw());
    }
    $("#axes").hidden = DATA.goals.length < 3;
    $("#point").append(...DATA.plans.map((_, k) => new Option(`Schedule ${k + 1}`, k)));
    $("#point").addEventListener("change", (event) => this.pick(+event.target.value));
    addEventListener("resize", () => this.draw());
    this.draw();
  }

  add(tag, attributes, text = "") {
    const made = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return this.svg.appendChild(made);
  }

  static scale(goal) {
    const [least, most] = [Math.min(...goal.values), Math.max(...goal.values)];
    // Values that differ only by rounding have no ticks between them.
    const margin = Math.max((most - least) * 0.08, most > least ? Math.abs(most) * 1e-12 : 0) || Math.abs(most) * 0.1 || 1;
    const [low, high] = [least - margin, most + margin];
    return { low, high, share: (value) => (value - low) / (high - low), title: `${goal.name} (${goal.better} is better)` };
  }

  draw() {
    const [width, height] = [this.svg.clientWidth, 224];
    const [across, up] = [DATA.goals[$("#across").value], DATA.goals[$("#up").value]];
    const [xs, ys] = [across, up].map(FrontPlot.scale);
    const levels = numberTicks(ys.low, ys.high, (ys.high - ys.low) / 6).ticks;
    const left = 10 + Math.max(...levels.map(({ texts }) => textWidth(texts[0])), 8);
    const [right, top, bottom] = [width - 20, 12, height - 22];
    const x = (value) => left + xs.share(value) * (right - left);
    const y = (value) => bottom - ys.share(value) * (bottom - top);
    this.svg.replaceChildren();
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    for (const tick of fittedTicks(numberTicks, xs.low, xs.high, x, width)) {
      this.add("line", { x1: tick.x, x2: tick.x, y1: top, y2: bottom });
      this.add("text", { x: tick.labels[0].left, y: bottom + 19 }, tick.labels[0].text);
    }
    for (const { value, texts } of levels) {
      this.add("line", { x1: left, x2: right, y1: y(value), y2: y(value) });
      this.add("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, texts[0]);
    }
    [$("#across-title").textContent, $("#up-title").textContent] = [xs.title, ys.title];
    this.points = DATA.plans.map((_, k) => this.addPoint(k, x(across.values[k]), y(up.values[k])));
    this.label = this.add("text", { id: "picked" });
    this.mark();
  }

  addPoint(k, cx, cy) {
    const name = `Schedule ${k + 1}`;
    const point = this.add("circle", { cx, cy, r: 6, role: "button", "aria-label": name });
    const scores = DATA.goals.map((goal) => [goal.name, number(goal.values[k])]);
    point.addEventListener("click", () => this.pick(k));
    point.addEventListener("pointermove", (event) => showDetails(name, scores, event.clientX, event.clientY));
    point.addEventListener("pointerleave", hideDetails);
    return point;
  }

  mark() {
    this.points.forEach((point, k) => point.setAttribute("aria-pressed", k === this.picked));
    const { cx, cy } = this.points[this.picked];
    this.label.setAttribute("x", cx.baseVal.value + 10);
    this.label.setAttribute("y", cy.baseVal.value - 8);
    this.label.textContent = this.picked + 1;
    // What comes last is drawn on top.
    this.svg.append(...this.points, this.points[this.picked], this.label);
  }

  pick(k) {
    this.picked = $("#point").value = k;
    this.mark();
    this.onPick(k);
  }
}
