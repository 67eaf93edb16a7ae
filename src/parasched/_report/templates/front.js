// A front's schedules as points, two goals at a time. Picking one shows it.

class FrontPlot {
  constructor(onPick) {
    this.onPick = onPick;
    this.svg = $("#front-plot");
    this.picked = 0;
    for (const [i, select] of [$("#across"), $("#up")].entries()) {
      select.append(...DATA.goals.map((goal, g) => new Option(goal.name, g, false, g === i)));
      select.onchange = () => this.draw();
    }
    $("#axes").hidden = DATA.goals.length < 3;
    $("#point").append(...DATA.plans.map((_, k) => new Option(`Schedule ${k + 1}`, k)));
    $("#point").onchange = (event) => this.pick(+event.target.value);
    addEventListener("resize", () => this.draw());
    this.draw();
  }

  add(tag, attributes, text = "") {
    const made = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return this.svg.appendChild(made);
  }

  static scale(goal, tickCount) {
    const [least, most] = [Math.min(...goal.values), Math.max(...goal.values)];
    const margin = (most - least) * 0.08 || Math.abs(most) * 0.1 || 1;
    const [low, high] = [least - margin, most + margin];
    return {
      ticks: multiples(roundStep((high - low) / tickCount), low, high),
      share: (value) => (value - low) / (high - low),
      title: `${goal.name} (${goal.better} is better)`,
    };
  }

  draw() {
    const [width, height] = [this.svg.clientWidth, 260];
    const [across, up] = [DATA.goals[$("#across").value], DATA.goals[$("#up").value]];
    const [xs, ys] = [FrontPlot.scale(across, Math.max(3, width / 110)), FrontPlot.scale(up, 6)];
    const left = 14 + 7 * Math.max(...ys.ticks.map((tick) => number(tick, 9).length), 1);
    const [right, top, bottom] = [width - 20, 32, height - 40];
    const x = (value) => left + xs.share(value) * (right - left);
    const y = (value) => bottom - ys.share(value) * (bottom - top);
    this.svg.replaceChildren();
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    for (const tick of xs.ticks) {
      this.add("line", { x1: x(tick), x2: x(tick), y1: top, y2: bottom });
      this.add("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, number(tick, 9));
    }
    for (const tick of ys.ticks) {
      this.add("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) });
      this.add("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, number(tick, 9));
    }
    this.add("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, xs.title);
    this.add("text", { x: 0, y: top - 10 }, ys.title);
    this.points = DATA.plans.map((_, k) => this.addPoint(k, x(across.values[k]), y(up.values[k])));
    this.label = this.add("text", { id: "picked" });
    this.mark();
  }

  addPoint(k, cx, cy) {
    const name = `Schedule ${k + 1}`;
    const point = this.add("circle", { cx, cy, r: 6, role: "button", "aria-label": name });
    const scores = DATA.goals.map((goal) => [goal.name, number(goal.values[k])]);
    point.onclick = () => this.pick(k);
    point.onpointermove = (event) => showDetails(name, scores, event.clientX, event.clientY);
    point.onpointerleave = hideDetails;
    return point;
  }

  mark() {
    this.points.forEach((point, k) => point.setAttribute("aria-pressed", k === this.picked));
    const { cx, cy } = this.points[this.picked];
    this.label.setAttribute("x", cx.baseVal.value + 10);
    this.label.setAttribute("y", cy.baseVal.value - 8);
    this.label.textContent = this.picked + 1;
  }

  pick(k) {
    this.picked = $("#point").value = k;
    this.mark();
    this.onPick(k);
  }
}
