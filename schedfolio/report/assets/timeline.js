// The time axis: which stretch is in view, what is folded away, and its ticks.

const AXIS_HEIGHT = 30;
const TICK_MINUTES = [1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 20160, 40320, 131040, 524160];
const MONDAY = 4 * DAY;

// The spans in which every machine that has work is closed.
function allClosed() {
  const working = [...new Set(ops.map(op => op.machine))];
  const edges = working.flatMap(owner => owner.closed.flatMap(([begin, end]) => [[begin, 1], [end, -1]]));
  edges.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let closed = 0;
  return edges.flatMap(([time, change], index) => (closed += change) === working.length ? [[time, edges[index + 1][0]]] : []);
}

class Timeline {
  constructor(left, width) {
    Object.assign(this, {left, width, clock: new Clock([]), low: DATA.first, high: DATA.last});
  }

  get scale() { return (this.width - this.left - 8) / (this.high - this.low); }
  x(time) { return this.left + (this.clock.of(time) - this.low) * this.scale; }
  time(x) { return this.clock.time(this.low + (x - this.left) / this.scale); }
  get span() { return [this.clock.time(this.low), this.clock.time(this.high)]; }
  show(begin, end) { this.place(this.clock.of(begin), this.clock.of(end) - this.clock.of(begin)); }
  pan(pixels) { this.place(this.low + pixels / this.scale, this.high - this.low); }

  place(low, length) {
    const first = this.clock.of(DATA.first), whole = this.clock.of(DATA.last) - first || 1;
    length = Math.min(Math.max(length, whole * 1e-6), whole);
    this.low = Math.min(Math.max(low, first), first + whole - length);
    this.high = this.low + length;
  }

  zoom(x, factor) {
    const offset = (x - this.left) / this.scale;
    this.place(this.low + offset * (1 - factor), (this.high - this.low) * factor);
  }

  fold(spans) {
    const span = this.span;
    this.clock = new Clock(spans);
    this.show(...span);
  }

  ticks() {
    const [begin, end] = this.span, rough = 70 / this.scale, found = [];
    if (!dated) {
      const step = [1, 2, 5, 10].map(size => size * 10 ** Math.floor(Math.log10(rough))).find(size => size >= rough);
      for (let k = Math.ceil(begin / step); k * step <= end; k++) found.push([k * step, plain(k * step), ""]);
      return found;
    }
    const step = 60000 * (TICK_MINUTES.find(size => size * 60000 >= rough * DATA.unit) ?? TICK_MINUTES.at(-1));
    for (let ms = MONDAY + Math.ceil((toMs(begin) - MONDAY) / step) * step; ms <= toMs(end); ms += step) {
      const time = this.clock.time(this.clock.of(fromMs(ms))), shown = toMs(time); // a folded tick moves to the reopening
      found.push([time, dayWords(shown), step < DAY ? clockWords(shown) : ""]);
    }
    return found;
  }

  drawAxis(pen, height) {
    let free = -Infinity;
    pen.textAlign = "left";
    for (const [time, above, below] of this.ticks()) {
      const x = this.x(time);
      if (x < free) continue;
      free = x + 62;
      pen.fillStyle = "rgba(0, 0, 0, .12)";
      pen.fillRect(x, 4, 1, height);
      pen.fillStyle = "#222";
      pen.fillText(above, x + 3, below ? 9 : 20);
      pen.fillText(below, x + 3, 22);
    }
  }
}
