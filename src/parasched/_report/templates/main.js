// Puts the page together.

// The reverse of `_packed` in page.py.
function unpack(packed, machine) {
  const [job, free, setup, wait, start, end, late, lateAtWorst, due, spread, waitsFor, critical] = packed;
  const times = { free, setup, wait, start, end, late, lateAtWorst, due, spread };
  return { job: DATA.jobs[job], machine, waitsFor, critical, ...times };
}

const chart = new Chart();
const finder = new Finder(chart);

function showPlan(k) {
  const rows = DATA.plans[k].rows.map((row, machine) => row.map((packed) => unpack(packed, machine)));
  const plan = { ...DATA.plans[k], rows, bars: rows.flat() };
  showHeadlines(plan);
  showLateJobs(plan, (bar) => chart.reveal(bar));
  showMachineUse(plan);
  showLegend(plan);
  chart.show(plan);
  finder.search();
}

showPlan(0);
if (DATA.goals) new FrontPlot(showPlan);
