// The words: the summary above the chart, and the box that describes a job.

function factsOf(bar) {
  const spreadLabel = DATA.carries ? "Possible end" : "Possible end, by its own duration";
  return [
    ["Machine", DATA.machines[bar.machine]],
    ["Number in its queue", `${bar.place}`],
    ["Starts", whenInFull(bar.start)],
    ["Ends", whenInFull(bar.end)],
    ["Takes", span(bar.end - bar.start - bar.paused)],
    bar.paused && ["Pauses", span(bar.paused)],
    bar.missed && ["Misses a hard limit by", span(bar.missed)],
    bar.spread && [spreadLabel, `${when(bar.spread[0])} to ${when(bar.spread[3])}`],
    bar.setup && ["Setup", span(bar.setup)],
    bar.waits && ["Waits", bar.waits],
    bar.job.release && ["Released", whenInFull(bar.job.release)],
    bar.due !== null && ["Due", whenInFull(bar.due, whenDue)],
    bar.late && ["Late by", span(bar.late)],
    bar.lateAtWorst > bar.late && ["At worst", `${span(bar.lateAtWorst)} late`],
    bar.critical && ["Critical path", "Yes"],
    ...bar.facts,
    ...bar.values,
    ...bar.job.facts,
  ].filter(Boolean);
}

// Beside the point (x, y), or beside the row that spans `y` to `below`.
function showDetails(title, facts, x, y, below = y) {
  const entries = facts.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]);
  const box = $("#details");
  box.replaceChildren(element("strong", {}, title), element("dl", {}, ...entries));
  box.hidden = false;
  box.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = box;
  const top = below + height + 16 < innerHeight ? below + 8 : y - height - 8;
  box.style.left = `${clamp(x + 12, 8, document.documentElement.clientWidth - width - 8)}px`;
  box.style.top = `${Math.max(top, 8)}px`;
}

function hideDetails() {
  $("#details").hidden = true;
}

const cell = (className, ...content) => element("td", { className }, ...content);
const nameCell = (name, content = name) => element("td", { className: "name", title: name }, content);

function showHeadlines(plan) {
  const card = (line) =>
    element("div", { className: line.is_warning ? "card warning" : "card" },
      element("h2", {}, line.label),
      element("strong", {}, line.value),
      element("p", { className: "note" }, line.note));
  $("#headlines").replaceChildren(...plan.headlines.map(card));
}

function showMachineUse(plan) {
  const part = (share) => element("span", { style: `width: ${100 * share}%` });
  const row = ([jobs, working, setups], k) => {
    // Rounded as running totals, so that the three add up to 100.
    const [work, busy] = [working, working + setups].map((share) => Math.min(100, Math.round(100 * share)));
    return element("tr", {},
      nameCell(DATA.machines[k]),
      cell("number", number(jobs)),
      cell("meter", element("div", {}, part(working), part(setups))),
      ...[work, busy - work, 100 - busy].map((percent) => cell("number", `${percent}%`)));
  };
  $("#use tbody").replaceChildren(...plan.uses.map(row));
}

function showLegend(plan) {
  const applies = {
    job: (bar) => !bar.late,
    due: (bar) => bar.due !== null && !bar.late,
    missed: (bar) => bar.late,
    closed: () => [...plan.closed, ...plan.loads.map((load) => load.closed)].some((spans) => spans.length),
  };
  for (const item of $("#legend").children) {
    const key = item.dataset.key;
    item.hidden = !plan.bars.some(applies[key] ?? ((bar) => bar[key]));
  }
}
