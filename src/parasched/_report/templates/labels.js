// What a bar is called: its job's name, a short form, or its number in its machine's queue.

const LABEL_MARGIN = 3;

// In the middle, since long names often differ only at their ends.
function shortened(name, length) {
  const letters = [...name];
  if (letters.length <= length) return name;
  const tail = Math.floor(length / 3);
  return `${letters.slice(0, length - tail - 1).join("")}…${letters.slice(-tail).join("")}`;
}

function tally(items) {
  const counts = new Map();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

const wordsOf = (name) => name.split(/[\s/,;:|()]+/).filter(Boolean);
const WORD_COUNTS = tally(DATA.jobs.flatMap((job) => wordsOf(job.name)));

// The word that the fewest other names have. Digits alone would pass for a number in the queue.
function tellingWord(name) {
  const rarity = (a, b) => WORD_COUNTS.get(a) - WORD_COUNTS.get(b) || /\d/.test(b) - /\d/.test(a);
  const [word = name] = wordsOf(name).sort(rarity);
  if (!/^\d+$/.test(word)) return word;
  return name.startsWith(word) ? `${word}…` : `…${word}`;
}

const cutTo = (length) => (name) => shortened(name, length);
const SHORT_FORMS = [cutTo(48), cutTo(28), tellingWord, cutTo(16), cutTo(10), cutTo(7)];

// A bar's name and short forms, best first. One that two jobs of the row share is of no use.
function namesOf(bar, row) {
  if (!bar.names) {
    const forms = row.map(({ job }) => [...new Set([job.name, ...SHORT_FORMS.map((form) => form(job.name))])]);
    const uses = tally(forms.flat());
    row.forEach((each, i) => (each.names = forms[i].filter((text, k) => k === 0 || uses.get(text) === 1)));
  }
  return bar.names;
}

const nameFont = (view) => `${view.fontSize}px`;
const numberFont = (view) => `italic ${view.fontSize - 1}px`;
const roomForName = (view, text) => textWidth(text, nameFont(view)) + LABEL_MARGIN + 2;
const roomForNumber = (view, bar) => textWidth(`${bar.place}`, numberFont(view)) + LABEL_MARGIN;
// Turned on its side, which paper allows, a number needs only the height of its digits.
const roomForTurnedNumber = (view, bar) =>
  view.isPaper && roomForNumber(view, bar) - LABEL_MARGIN <= view.row / 2 ? view.fontSize - 2 : Infinity;

// The best label that fits in `room` pixels, as {text, font, kind, isTurned}, or null.
function labelOf(view, bar, row, room) {
  if (room < 6) return null;
  const text = namesOf(bar, row).find((name) => roomForName(view, name) <= room);
  if (text) return { text, font: nameFont(view), kind: text === bar.job.name ? "name" : "short" };
  const isTurned = roomForNumber(view, bar) > room;
  if (isTurned && roomForTurnedNumber(view, bar) > room) return null;
  return { text: `${bar.place}`, font: numberFont(view), kind: "number", isTurned };
}
