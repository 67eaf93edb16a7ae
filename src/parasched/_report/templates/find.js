// Finds jobs by name, family, tool, value or extra column. The rest fade, and Enter goes through the found.

class Finder {
  constructor(chart) {
    this.chart = chart;
    this.texts = new Map(
      DATA.jobs.map((job) => [job, [job.name, ...job.facts.map(([, text]) => text)].join("\n").toLowerCase()]),
    );
    $("#find").addEventListener("input", () => {
      this.search();
      if (this.found.length === 1) this.go(1);
    });
    $("#find").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && !event.isComposing) this.go(event.shiftKey ? -1 : 1);
    });
    const toolbar = $("#chart .toolbar");
    new ResizeObserver(() => $("#chart").style.setProperty("--toolbar", `${toolbar.offsetHeight}px`)).observe(toolbar);
  }

  search() {
    const { chart } = this;
    const query = $("#find").value.trim().toLowerCase();
    const fits = (bar) =>
      this.texts.get(bar.job).includes(query) || bar.values.some(([, text]) => text.toLowerCase().includes(query));
    const found = query ? chart.plan.bars.filter(fits) : [];
    // "J1" comes before "J10", or it could take a thousand steps to reach.
    const isExact = (bar) => bar.job.name.toLowerCase() === query;
    this.found = found.sort((a, b) => isExact(b) - isExact(a) || a.start - b.start);
    this.position = null;
    $("#chart").classList.toggle("finding", query !== "");
    chart.matches = query ? new Set(found) : null;
    chart.point(null);
    chart.redraw();
    const outcome = found.length ? `${number(found.length)} found; Enter goes to each` : "No such job in the plan";
    $("#found").textContent = query ? outcome : "";
  }

  go(step) {
    const count = this.found.length;
    if (!count) return;
    this.position = ((this.position ?? (step > 0 ? -1 : 0)) + step + count) % count;
    $("#found").textContent = `${number(this.position + 1)} of ${number(count)}`;
    this.chart.reveal(this.found[this.position]);
  }
}
