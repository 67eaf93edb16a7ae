// Finds jobs by name, family, tool, value or extra column. The rest fade, and Enter goes through the found.

class Finder {
  constructor(chart) {
    this.chart = chart;
    this.texts = new Map(
      DATA.jobs.map((job) => [job, [job.name, ...job.facts.map(([, text]) => text)].join("\n").toLowerCase()]),
    );
    $("#find").oninput = () => {
      this.search();
      if (this.found.length === 1) this.go(1);
    };
    $("#find").onkeydown = (event) => event.key === "Enter" && this.go(event.shiftKey ? -1 : 1);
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
    chart.matches = query ? new Set(found) : null;
    chart.point(null);
    chart.redraw();
    const tally = found.length ? `${number(found.length)} found; Enter goes to each` : "No such job";
    $("#found").textContent = query ? tally : "";
  }

  go(step) {
    const count = this.found.length;
    if (!count) return;
    this.position = ((this.position ?? (step > 0 ? -1 : 0)) + step + count) % count;
    $("#found").textContent = `${number(this.position + 1)} of ${number(count)}`;
    this.chart.reveal(this.found[this.position]);
  }
}
