// Ticks for an axis. Their labels are measured, so none can touch another or leave the axis.

const LABEL_GAP = 10;
const LEAST_TICK_ROOM = 56; // Closer grid lines would clutter the chart.

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9);
  const length = clamp(Math.floor(to / step + 1e-9) - first + 1, 0, 100);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

const DAY = 86400;
const CALENDAR_STEPS = [
  ...[1, 2, 5, 15, 30],
  ...[1, 2, 5, 15, 30].map((minutes) => minutes * 60),
  ...[1, 2, 3, 4, 6, 12].map((hours) => hours * 3600),
  ...[1, 2, 4, 7, 14, 28].map((days) => days * DAY),
];

// The times at which the shop's clock shows a multiple of `step` seconds.
function roundClockTimes(step, from, to) {
  const unit = DATA.unitMs / 1000;
  const times = OFFSETS.flatMap((offset) => {
    // Counted from a Monday, so that weeks begin on one.
    const zero = (DATA.origin + offset.ahead) / 1000 - 4 * DAY;
    const [begins, ends] = [offset.from, offset.to - 1000].map((ms) => (ms - DATA.origin) / 1000);
    const [low, high] = [Math.max(from * unit, begins), Math.min(to * unit, ends)];
    return multiples(step, zero + low, zero + high).map((seconds) => (seconds - zero) / unit);
  });
  // A repeated hour can bring two close together.
  return times.filter((time, i) => i === 0 || (time - times[i - 1]) * unit > 0.6 * step);
}

// Round numbers at least `least` apart, with enough digits to differ.
function numberTicks(from, to, least) {
  const step = roundStep(least);
  const digits = clamp(Math.ceil(Math.log10(Math.max(-from, to) / step)) + 1, 1, 15);
  return { step, ticks: multiples(step, from, to).map((value) => ({ value, texts: [number(value, digits)] })) };
}

// Round clock times at least `least` apart. A second text gives the day or year where that changes.
function dateTicks(from, to, least) {
  const unit = DATA.unitMs / 1000;
  const step = CALENDAR_STEPS.find((s) => s >= least * unit) ?? roundStep((least * unit) / DAY) * DAY;
  let previous;
  const ticks = roundClockTimes(step, from, to).map((value) => {
    const date = calendar(value, step < 60 ? 1000 : 60000);
    const [coarse, fine] = step < DAY ? [date.day, date.clock] : [`${date.year}`, date.day];
    const texts = [fine, coarse === previous ? "" : coarse];
    previous = coarse;
    return { value, texts };
  });
  return { step: step / unit, ticks };
}

// The finest ticks whose labels have room, as {value, x, labels}. A label is {text, left}.
// `x` places a value, and the labels stay between 0 and `width`.
function fittedTicks(makeTicks, from, to, x, width) {
  const pixels = (x(to) - x(from)) / (to - from);
  const roomFor = ({ ticks }) => Math.max(...ticks.map((tick) => textWidth(tick.texts[0]))) + 2 * LABEL_GAP;
  let chosen = makeTicks(from, to, Math.min(LEAST_TICK_ROOM / pixels, (to - from) / 2));
  while (chosen.step * pixels < roomFor(chosen)) {
    const wider = makeTicks(from, to, chosen.step * 1.1);
    if (!wider.ticks.length) break;
    chosen = wider;
  }
  const ticks = chosen.ticks.map(({ value, texts }) => ({ value, x: x(value), labels: texts.map((text) => ({ text })) }));
  for (const line of ticks[0]?.labels.keys() ?? []) placeLabels(ticks, line, width);
  return ticks;
}

// Labels at the ends move inwards, and one that would then touch another is left blank.
function placeLabels(ticks, line, width) {
  const boxes = ticks.map(({ x, labels }) => {
    const label = labels[line];
    const size = textWidth(label.text);
    label.left = clamp(x - size / 2, 0, width - size);
    return { label, size, isMoved: label.left !== x - size / 2, beginsDay: Boolean(labels[1]?.text) };
  });
  // From the right, since the start of a day says more than the rest of the day before.
  boxes.reverse();
  if (line === 0) boxes.sort((a, b) => a.isMoved - b.isMoved || b.beginsDay - a.beginsDay);
  const placed = [];
  const reaches = (a, b) => a.label.left + a.size + LABEL_GAP > b.label.left;
  for (const box of boxes.filter(({ label }) => label.text)) {
    if (box.size > width || placed.some((other) => reaches(box, other) && reaches(other, box))) box.label.text = "";
    else placed.push(box);
  }
}

// On round clock times if there are dates and the view spans some seconds, else on round numbers.
function timeTicks(view) {
  const { from, to, width } = view;
  const isDated = calendar(from) && calendar(to) && (to - from) * DATA.unitMs >= 2000;
  return fittedTicks(isDated ? dateTicks : numberTicks, from, to, (time) => xOf(view, time), width);
}

// Plain elements, because a canvas in a table's head prints on the first page only.
function paintAxis(table, view) {
  const tick = ({ x, labels }) =>
    element("div", { style: `left: ${x}px` },
      ...labels.map(({ text, left }) => element("span", { style: `left: ${left - x}px` }, text)));
  table.querySelector(".axis").replaceChildren(...view.ticks.map(tick));
  const hasDates = view.ticks.some(({ labels }) => labels.length > 1);
  table.querySelector(".unit").textContent = hasDates ? "" : (DATA.unit ?? "time");
}
