// Draws the chart's rows. A canvas per row stays quick, and pages break between rows.

const [JOB, LATE, BLUE, SETUP, INK, MUTED, RULE, CLOSED] = ["job", "late", "blue", "setup", "ink", "muted", "rule", "closed"]
  .map((name) => STYLE.getPropertyValue(`--${name}`).trim());
const EDGE = 6; // Room for marks at both ends of the axis.
const ROOM_FOR_MARKS = 12; // With fewer pixels per job, marks would hide the bars.

const xOf = (view, time) => EDGE + ((time - view.from) / (view.to - view.from)) * (view.width - 2 * EDGE);
const timeOf = (view, x) => view.from + ((x - EDGE) / (view.width - 2 * EDGE)) * (view.to - view.from);

function cleared(canvas, view, height) {
  canvas.width = Math.round(view.width * view.scale);
  canvas.height = Math.round(height * view.scale);
  const pen = canvas.getContext("2d");
  pen.scale(view.scale, view.scale);
  pen.textBaseline = "middle";
  return pen;
}

function trace(pen, points, { fill, stroke, width = 1, dash = [] }) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  if (fill) {
    pen.closePath();
    pen.fillStyle = fill;
    pen.fill();
  }
  pen.strokeStyle = stroke;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
}

const HATCH = (() => {
  const tile = element("canvas", { width: 5, height: 5 });
  const pen = tile.getContext("2d");
  pen.fillStyle = RULE;
  pen.fillRect(0, 0, 5, 5);
  trace(pen, [[0, 5], [5, 0]], { stroke: SETUP, width: 1.3 });
  return pen.createPattern(tile, "repeat");
})();

// `rows` are [machine, canvas], and `lanes` the tools' canvases. Returns the kind of label that each
// labelled bar got, and whether marks were left out for want of room.
function paintChart(table, view, plan, rows, lanes, marks) {
  view.ticks = timeTicks(view);
  paintAxis(table, view);
  const labels = new Map();
  const crowded = [...rows].map(([k, canvas]) =>
    paintRow(canvas, view, plan.rows[k], plan.closed[plan.calendars[k]], marks, labels));
  plan.loads.forEach((load, i) => paintLoad(lanes[i], view, load));
  return { labels, isCrowded: crowded.includes(true) };
}

function paintGrid(pen, view) {
  pen.fillStyle = RULE;
  for (const tick of view.ticks) pen.fillRect(Math.round(tick.x), 0, 1, view.row);
}

function paintClosed(pen, view, x, closed) {
  pen.fillStyle = CLOSED;
  for (const [from, to] of closed) {
    if (x(to) > 0 && x(from) < view.width) pen.fillRect(x(from), 0, x(to) - x(from), view.row);
  }
}

function paintRow(canvas, view, bars, closed, { matches, focus }, labels) {
  const pen = cleared(canvas, view, view.row);
  // Canvases lose precision far outside their edges, where a deep zoom puts most times.
  const x = (time) => clamp(xOf(view, time), -1e5, view.width + 1e5);
  const row = { pen, x, width: view.width, top: Math.round(view.row * 0.24), bottom: Math.round(view.row * 0.74), base: view.row - 2 };
  paintGrid(pen, view);

  const shown = bars.filter((bar) => bar.end >= view.from && bar.free <= view.to);
  const isRoomy = shown.length * ROOM_FOR_MARKS <= view.width;
  const fade = (bar) => (pen.globalAlpha = matches && !matches.has(bar) ? 0.22 : 1);
  const each = (chosen, paint) => chosen.forEach((bar) => (fade(bar), paint(row, bar)));
  each(shown, paintGap);
  each(shown, paintJob);
  // Over the jobs, so that a pause shows as a dimmed part of its bar.
  pen.globalAlpha = 1;
  paintClosed(pen, view, x, closed);
  each(shown, (_, bar) => {
    const label = paintLabel(row, view, bar, bars);
    if (label) labels.set(bar, label.kind);
  });
  each(shown.filter((bar) => bar.overrun), (_, bar) => paintFrame(row, bar, 3, LATE));
  each(shown.filter((bar) => bar.critical), paintCritical);
  each((isRoomy ? shown : bars.slice(-1)).filter((bar) => bar.spread), paintSpread);
  if (isRoomy) {
    const isInView = (bar) => bar.due !== null && bar.due >= view.from && bar.due <= view.to;
    each(bars.filter((bar) => !bar.late && isInView(bar)).slice(0, view.width / 4), paintDue);
    each(shown.filter((bar) => bar.late), paintDue);
  }
  pen.globalAlpha = 1;
  // A faded sliver and a found one look too alike without a frame.
  if (matches && !isRoomy) shown.filter((bar) => matches.has(bar)).forEach((bar) => paintFrame(row, bar, 1));
  if (focus?.order) shown.filter((bar) => bar.order === focus.order).forEach((bar) => paintFrame(row, bar, 2, BLUE));
  if (focus && bars.includes(focus)) {
    paintFrame(row, focus, 2);
    if (focus.spread) paintSpread(row, focus, `${BLUE}b0`);
    if (focus.due !== null) paintDue(row, focus, true);
  }
  return !isRoomy && shown.some((bar) => bar.due !== null || bar.spread);
}

function paintGap({ pen, x, top, bottom }, bar) {
  const middle = Math.round((top + bottom) / 2);
  const half = Math.round((bottom - top) / 4);
  if (bar.setup) {
    const width = x(bar.setupEnd) - x(bar.free);
    pen.fillStyle = width < 4 ? SETUP : HATCH;
    pen.fillRect(x(bar.free), middle - half, width, 2 * half);
  }
  if (bar.wait) {
    const ends = [[x(bar.start - bar.wait), middle], [x(bar.start), middle]];
    trace(pen, ends, { stroke: MUTED, width: 2, dash: [2, 3] });
  }
}

function paintJob({ pen, x, top, bottom }, bar) {
  const [left, right] = [x(bar.start), x(bar.end)];
  const isInstant = bar.start === bar.end;
  const gap = right - left > 24 ? 1.5 : right - left > 3 ? 1 : 0;
  pen.fillStyle = bar.late ? LATE : isInstant ? BLUE : JOB;
  if (isInstant) pen.fillRect(left - 2, top - 2, 2, bottom - top + 4);
  else pen.fillRect(left, top, Math.max(right - left - gap, 0.75), bottom - top);
}

function paintLabel({ pen, x, width, top, bottom }, view, bar, bars) {
  const [from, to] = [Math.max(x(bar.start), 0), Math.min(x(bar.end), width)];
  const label = labelOf(view, bar, bars, to - from);
  if (!label) return null;
  pen.font = `${label.font} ${FONT_FAMILY}`;
  pen.fillStyle = bar.late && !bar.paused ? "#fff" : INK;
  pen.textAlign = "center";
  pen.save();
  pen.translate((from + to - 1) / 2, (top + bottom) / 2);
  if (label.isTurned) pen.rotate(-Math.PI / 2);
  pen.fillText(label.text, 0, 0.5);
  pen.restore();
  return label;
}

function paintCritical({ pen, x, bottom }, bar) {
  const left = Math.floor(x(bar.wait ? bar.start : bar.free));
  pen.fillStyle = INK;
  pen.fillRect(left, bottom - 1, Math.ceil(x(bar.end)) - left, 3);
}

function paintSpread({ pen, x, bottom, base }, bar, fill = `${BLUE}28`) {
  const heights = [base, bottom + 3, bottom + 3, base];
  trace(pen, bar.spread.map((time, c) => [x(time), heights[c]]), { fill, stroke: BLUE, width: 0.6 });
}

function paintDue({ pen, x, top }, bar, isFocus = false) {
  const [at, size] = [x(bar.due), Math.min(4.5, top / 2.6)];
  const [tip, level] = [top - 1, top - 1 - 1.7 * size];
  const stroke = isFocus ? INK : bar.late ? LATE : MUTED;
  if (bar.late || isFocus) {
    const y = Math.round(level) + 0.5;
    trace(pen, [[at, y], [x(bar.end) - 1, y], [x(bar.end) - 1, top]], { stroke });
  }
  const fill = bar.late || isFocus ? stroke : "#fff";
  trace(pen, [[at - size, level], [at + size, level], [at, tip]], { fill, stroke });
}

function paintFrame({ pen, x, top, bottom }, bar, width, stroke = INK) {
  const [left, right] = [x(bar.start), x(bar.end)];
  trace(pen, [[left, top], [right, top], [right, bottom], [left, bottom]], { fill: "#0000", stroke, width });
}

// How many of a tool are held over time. The top of the row is all of them.
function paintLoad(canvas, view, { count, times, held, closed }) {
  const pen = cleared(canvas, view, view.row);
  const x = (time) => clamp(xOf(view, time), -1e5, view.width + 1e5);
  const y = (amount) => view.row - 1 - ((view.row - 8) * amount) / count;
  const steps = times.flatMap((time, i) => [[x(time), y(held[i - 1] ?? 0)], [x(time), y(held[i])]]);
  paintGrid(pen, view);
  trace(pen, steps, { fill: JOB, stroke: BLUE });
  paintClosed(pen, view, x, closed);
  trace(pen, [[0, y(count)], [view.width, y(count)]], { stroke: MUTED, dash: [2, 3] });
}
