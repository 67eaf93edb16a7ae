// The page's data, and its numbers and dates in words. Names only ever become text nodes.

const $ = (selector) => document.querySelector(selector);
const DATA = JSON.parse($("#data").textContent);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function number(value, digits = 6) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  const maximumSignificantDigits = Math.max(digits, Math.floor(Math.log10(size)) + 1);
  return (value + 0).toLocaleString("en", { maximumSignificantDigits });
}

function span(length) {
  if (DATA.unit === "hours" && length >= 1 / 60 && length < 1000) {
    const total = Math.round(length * 60);
    const [hours, minutes] = [Math.floor(total / 60), total % 60];
    return [hours && `${hours} h`, minutes && `${minutes} min`].filter(Boolean).join(" ");
  }
  const text = number(length, 4);
  if (!DATA.unit) return text;
  return `${text} ${text === "1" ? DATA.unit.slice(0, -1) : DATA.unit}`;
}

// The spans in which the shop's clock is `ahead` of UTC by one amount, in ms since 1970.
const OFFSETS = DATA.offsets.map(({ since, ahead, name }, i, all) => ({
  from: i ? DATA.origin + since : -Infinity,
  to: DATA.origin + (all[i + 1]?.since ?? Infinity),
  ahead,
  name,
}));

// Null without an origin, or beyond the calendar. A time that occurs twice gets its zone's name.
function calendar(time, roundTo = DATA.unit === "seconds" ? 1000 : 60000) {
  if (DATA.origin === null) return null;
  const instant = Math.round((DATA.origin + time * DATA.unitMs) / roundTo) * roundTo;
  const { ahead, name } = OFFSETS.find(({ to }) => instant < to) ?? OFFSETS[0];
  const wall = instant + ahead;
  const date = new Date(wall);
  const year = date.getUTCFullYear();
  if (!(year >= 1 && year <= 9999)) return null;
  const [weekday, day, month, , clock] = date.toUTCString().replace(",", "").split(" ");
  const showings = OFFSETS.filter((it) => it.from <= wall - it.ahead && wall - it.ahead < it.to);
  const which = showings.length > 1 ? ` ${name}` : "";
  return { year, day: `${weekday} ${+day} ${month}`, clock: clock.slice(0, roundTo < 60000 ? 8 : 5) + which };
}

function when(time) {
  const date = calendar(time);
  if (!date) return number(time);
  return `${date.day}${date.year === calendar(0).year ? "" : ` ${date.year}`}, ${date.clock}`;
}

const whenInFull = (time) => (calendar(time) ? `${when(time)} (${number(time, 4)})` : number(time));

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
  // A repeated hour can bring two too close for their labels.
  return times.filter((time, i) => i === 0 || (time - times[i - 1]) * unit > 0.6 * step);
}

// Ticks as {time, labels}: on round clock times if there are dates, else on round numbers.
function timeTicks(from, to, width) {
  const isDated = calendar(from) && calendar(to);
  const room = isDated ? 88 : Math.max(70, 8 * number(to, 7).length + 16);
  const least = (to - from) / Math.max(1.5, width / room);
  const unit = DATA.unitMs / 1000;
  if (!isDated || least * unit < 0.5) {
    return multiples(roundStep(least), from, to).map((time) => ({ time, labels: [number(time, 12)] }));
  }
  const step = CALENDAR_STEPS.find((s) => s >= least * unit) ?? roundStep((least * unit) / DAY) * DAY;
  let previous;
  return roundClockTimes(step, from, to).map((time) => {
    const date = calendar(time, step < 60 ? 1000 : 60000);
    const [coarse, fine] = step < DAY ? [date.day, date.clock] : [`${date.year}`, date.day];
    const labels = [fine, coarse === previous ? "" : coarse];
    previous = coarse;
    return { time, labels };
  });
}
