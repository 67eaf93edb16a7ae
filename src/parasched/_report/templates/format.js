// The page's data, and its numbers and dates in words. Names only ever become text nodes.

const $ = (selector) => document.querySelector(selector);
const DATA = JSON.parse($("#data").textContent);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

const STYLE = getComputedStyle(document.body);
const FONT_FAMILY = STYLE.fontFamily;
const RULERS = new Map();

// In pixels. `font` is a CSS font without its family.
function textWidth(text, font = "12px") {
  if (!RULERS.has(font)) {
    RULERS.set(font, Object.assign(element("canvas").getContext("2d"), { font: `${font} ${FONT_FAMILY}` }));
  }
  return RULERS.get(font).measureText(text).width;
}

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

const LAST_DIGIT_MS = DATA.unit === "seconds" ? 1000 : 60000;

// Null without an origin, or beyond the calendar. A time that occurs twice gets its zone's name.
function calendar(time, roundTo = LAST_DIGIT_MS) {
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

const dayOf = (date) => `${date.day}${date.year === calendar(0).year ? "" : ` ${date.year}`}`;

function when(time) {
  const date = calendar(time);
  return date ? `${dayOf(date)}, ${date.clock}` : number(time);
}

// Midnight is the end of the day before. Looking for 00:00 would not do, since some zones skip or repeat it.
function whenDue(time) {
  const [before, date] = [calendar(time - LAST_DIGIT_MS / DATA.unitMs), calendar(time)];
  return before && date && before.day !== date.day ? `${dayOf(before)}, end of day` : when(time);
}

const whenInFull = (time, worded = when) => (calendar(time) ? `${worded(time)} (${number(time, 4)})` : number(time));
