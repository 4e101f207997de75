// The schedule as objects, and helpers that every view uses. Names only ever reach the page as text.

const DAY = 86400000;
const dated = DATA.unit !== null;
const byId = id => document.getElementById(id);
const {owners, orders} = DATA;
const onPath = new Set(DATA.path);

orders.forEach(order => { order.ops = []; order.bars = []; });
const ops = DATA.ops.map(([order, lot, step, machine, start, end, pieces, who, moved], index) => {
  const op = {order: orders[order], lot, step, machine: owners[machine], start, end, pieces, who, moved};
  op.name = op.order.name + (lot ? "/" + lot : "");
  op.onPath = onPath.has(index);
  op.order.ops.push(op);
  return op;
});
const lanes = DATA.lanes.map(lane => ({label: lane.label, owner: owners[lane.owner], bars: []}));
for (const [lane, kind, begin, end, op, layer = 0, layers = 1] of DATA.bars) {
  const [name, colour] = DATA.kinds[kind];
  const bar = {kind: name, colour, works: kind < 3, begin, end, op: ops[op], layer, layers, owner: lanes[lane].owner};
  lanes[lane].bars.push(bar);
  if (!bar.owner.isCrew) bar.op.order.bars.push(bar);
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function table(columns, rows) {
  const body = element("tbody");
  for (const row of rows) body.append(element("tr", ...row.map(cell => cell instanceof Node ? cell : element("td", cell))));
  return element("table", element("thead", element("tr", ...columns.map(name => element("th", name)))), body);
}

const toMs = time => Math.round(DATA.epoch + time * DATA.unit);
const fromMs = ms => (ms - DATA.epoch) / DATA.unit;
const dayOf = time => dated ? Math.floor(toMs(time) / DAY) : 0;
const plain = number => String(+number.toPrecision(12));

function dayWords(ms) {
  const [weekday, day, month] = new Date(ms).toUTCString().split(/,? /);
  return `${weekday} ${+day} ${month}`;
}

const clockWords = ms => new Date(ms).toISOString().slice(11, 16);
const when = time => dated ? `${dayWords(toMs(time))} ${clockWords(toMs(time))}` : plain(time);

function howLong(length) {
  if (!dated) return plain(length);
  let left = Math.round(length * DATA.unit / 1000);
  const parts = [];
  for (const [unit, size] of [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]]) {
    const count = Math.floor(left / size);
    left -= count * size;
    if (count || parts.length) parts.push(count ? `${count} ${unit}` : "");
  }
  return parts.slice(0, 2).join(" ").trim() || "0";
}

// How many of the sorted items come before the first for which `isPast` holds.
function countBefore(items, isPast) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle])) high = middle; else low = middle + 1;
  }
  return low;
}

// Time without these sorted spans, and back.
class Clock {
  constructor(spans) {
    let skipped = 0;
    this.spans = spans.map(([begin, end]) => ({begin, end, at: begin - skipped, skipped: skipped += end - begin}));
  }

  of(time) {
    const span = this.spans[countBefore(this.spans, span => span.begin > time) - 1];
    return span ? Math.max(span.at, time - span.skipped) : time;
  }

  time(reading) {
    return reading + (this.spans[countBefore(this.spans, span => span.at > reading) - 1]?.skipped ?? 0);
  }
}

function sharp(canvas, width, height, ratio = window.devicePixelRatio) {
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = '11px "Liberation Sans", Arial, sans-serif';
  pen.textBaseline = "middle";
  return pen;
}
