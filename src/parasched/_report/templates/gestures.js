// What the mouse and the fingers do to the chart: point, drag, pinch and scroll.

class Gestures {
  constructor(chart) {
    this.chart = chart;
    this.pointers = new Map(); // Where those that are down are now.
    this.grip = null;
    const on = (type, handler) => chart.table.addEventListener(type, handler, { passive: false });
    on("pointerdown", (event) => this.press(event));
    on("pointermove", (event) => this.move(event));
    on("pointerup", (event) => this.release(event));
    on("pointercancel", (event) => this.release(event));
    // A finger leaves as soon as it lifts, and its job's details should stay.
    on("pointerleave", (event) => event.pointerType === "touch" || chart.point(null));
    // The browser would take two fingers that stray up or down for a scroll, and end the pinch.
    on("touchmove", (event) => this.pointers.size > 1 && event.cancelable && event.preventDefault());
    on("dblclick", (event) => chart.zoom(event.shiftKey ? 0.5 : 2, chart.timeAt(event.clientX)));
    on("wheel", (event) => this.scroll(event));
  }

  press(event) {
    if (event.button || (event.target.tagName !== "CANVAS" && event.pointerType !== "touch")) return;
    if (event.isPrimary) this.pointers.clear();
    this.pointers.set(event.pointerId, event);
    event.target.setPointerCapture(event.pointerId);
    this.takeHold();
    this.chart.point(this.pointers.size > 1 ? null : this.chart.barAt(event), event.clientX);
  }

  release(event) {
    this.pointers.delete(event.pointerId);
    this.takeHold();
  }

  // The middle of the first two pointers, and how far apart they are. One alone never zooms.
  hand() {
    const [a, b = a] = this.pointers.values();
    const spread = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    return { x: (a.clientX + b.clientX) / 2, spread: Math.max(spread, 10) };
  }

  takeHold() {
    const { chart } = this;
    const hand = this.pointers.size ? this.hand() : null;
    this.grip = hand && { ...hand, time: chart.timeAt(hand.x), length: chart.view.to - chart.view.from };
  }

  // The time that was taken hold of stays under the hand.
  move(event) {
    const { chart, grip } = this;
    if (!this.pointers.has(event.pointerId)) return chart.point(chart.barAt(event), event.clientX);
    this.pointers.set(event.pointerId, event);
    const { x, spread } = this.hand();
    grip.hasMoved ||= this.pointers.size > 1 || Math.abs(x - grip.x) > 2;
    if (!grip.hasMoved) return;
    const share = (chart.timeAt(x) - chart.view.from) / (chart.view.to - chart.view.from);
    const length = chart.allowedLength((grip.length * grip.spread) / spread);
    chart.setRange(grip.time - share * length, length);
  }

  scroll(event) {
    const { chart } = this;
    const { from, to, width } = chart.view;
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey || event.metaKey) {
      chart.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), chart.timeAt(event.clientX));
    } else if (Math.abs(sideways) >= Math.abs(event.deltaY)) {
      chart.setRange(from + (sideways / (width - 2 * EDGE)) * (to - from), to - from);
    } else return;
    event.preventDefault();
  }
}
