// Puts the page together.

// The reverse of `_packed` in page.py.
function unpack(packed, machine, place, applied) {
  const [job, free, setup, wait, start, end, late, lateAtWorst, due, spread, waits, critical] = packed;
  const [setupEnd = free + setup, paused = 0, overrun = 0] = packed.slice(12);
  const times = { free, setup, wait, start, end, late, lateAtWorst, due, spread, setupEnd, paused, overrun };
  const { missed = overrun, facts = [], values = [] } = applied[job] ?? {};
  return { job: DATA.jobs[job], machine, place, waits, critical, missed, facts, values, ...times };
}

// Jobs that come after each other, however far apart, share one list.
function linkOrders(bars) {
  const barOf = new Map(bars.map((bar) => [bar.job, bar]));
  for (const bar of bars) {
    for (const earlier of (bar.job.after ?? []).map((job) => barOf.get(DATA.jobs[job]))) {
      const [few, many] = [bar.order ??= [bar], earlier.order ??= [earlier]].sort((a, b) => a.length - b.length);
      if (few !== many) for (const member of few) (member.order = many).push(member);
    }
  }
}

const chart = new Chart();
const finder = new Finder(chart);
const listings = new Listings((bar) => chart.reveal(bar));
new Gestures(chart);
new Printout(chart);

function showPlan(k) {
  const { applied } = DATA.plans[k];
  const rows = DATA.plans[k].rows.map((row, machine) => row.map((packed, i) => unpack(packed, machine, i + 1, applied)));
  const plan = { ...DATA.plans[k], rows, bars: rows.flat() };
  linkOrders(plan.bars);
  showHeadlines(plan);
  listings.show(plan);
  showMachineUse(plan);
  showLegend(plan);
  chart.show(plan);
  finder.search();
}

showPlan(0);
if (DATA.goals) new FrontPlot(showPlan);
