// The Gantt chart. Only the rows in view are drawn, so its speed does not depend on the size of the plant.

const ROW = lanes.length <= 15 ? 28 : 20;
const colourOf = Object.fromEntries(DATA.kinds);

class Gantt {
  constructor() {
    Object.assign(this, {canvas: byId("chart"), viewport: byId("viewport"), rows: [], chosen: null, drawn: []});
    this.timeline = new Timeline(100, this.viewport.clientWidth);
    this.listen();
  }

  // `rows` have a label and bars, and an owner or an order.
  setRows(rows) {
    this.rows = rows;
    const longest = rows.reduce((most, row) => Math.max(most, row.label.length), 6);
    this.timeline.left = 14 + 6.3 * Math.min(longest, 30);
    byId("extent").style.height = AXIS_HEIGHT + Math.max(rows.length, 1) * ROW + "px";
    this.draw();
  }

  draw() {
    const {viewport, canvas, timeline} = this, height = viewport.clientHeight;
    timeline.width = viewport.clientWidth;
    Object.assign(canvas.style, {width: timeline.width + "px", height: height + "px"});
    const first = Math.floor(viewport.scrollTop / ROW), rows = this.rows.slice(first, first + height / ROW + 2);
    this.drawn = this.paint(sharp(canvas, timeline.width, height), timeline, rows, first * ROW - viewport.scrollTop);
  }

  // For paper: all rows, in pieces that each fit a page and have their own axis.
  drawForPrint() {
    const timeline = Object.assign(new Timeline(), this.timeline, {width: 1000}), each = Math.floor(1000 / ROW), pieces = [];
    for (let first = 0; first < Math.min(this.rows.length, 60 * each); first += each) {
      const rows = this.rows.slice(first, first + each), canvas = element("canvas");
      this.paint(sharp(canvas, timeline.width, AXIS_HEIGHT + rows.length * ROW, 2), timeline, rows, 0);
      pieces.push(canvas);
    }
    if (this.rows.length > 60 * each) pieces.push(`The first ${60 * each} of ${this.rows.length} rows.`);
    byId("printed").replaceChildren(...pieces);
  }

  // Returns the boxes of the bars.
  paint(pen, timeline, rows, offset) {
    const topOf = index => AXIS_HEIGHT + offset + index * ROW, bottom = topOf(rows.length), boxes = [];
    const clipped = (left, top, paint) => {
      pen.save();
      pen.beginPath();
      pen.rect(left, top, timeline.width, bottom);
      pen.clip();
      paint();
      pen.restore();
    };
    clipped(timeline.left, AXIS_HEIGHT, () => rows.forEach((row, index) => this.paintClosed(pen, timeline, row, topOf(index))));
    timeline.drawAxis(pen, bottom);
    clipped(timeline.left, AXIS_HEIGHT, () => rows.forEach((row, index) => this.paintBars(pen, timeline, row, topOf(index), boxes)));
    clipped(0, AXIS_HEIGHT, () => rows.forEach((row, index) => {
      pen.fillStyle = row.order?.lateBy ? colourOf["late order"] : row.owner?.isCrew ? "#1d6f65" : "#222";
      pen.fillText(row.label.slice(0, 30), 4, topOf(index) + ROW / 2, timeline.left - 8);
    }));
    if (DATA.now > 0) clipped(timeline.left, 0, () => {
      pen.fillStyle = "#111";
      pen.fillRect(timeline.x(DATA.now) - 1, AXIS_HEIGHT - 12, 2, bottom);
      pen.fillRect(timeline.x(DATA.now) - 14, AXIS_HEIGHT - 14, 28, 13);
      pen.fillStyle = "white";
      pen.fillText("now", timeline.x(DATA.now) - 10, AXIS_HEIGHT - 7);
    });
    return boxes;
  }

  paintClosed(pen, timeline, row, top) {
    for (const [kind, spans] of row.owner ? [["closed", row.owner.closed], ["breakdown", row.owner.breakdowns]] : []) {
      pen.fillStyle = colourOf[kind];
      for (const [begin, end] of spans) pen.fillRect(timeline.x(begin), top, timeline.x(end) - timeline.x(begin), ROW);
    }
  }

  paintBars(pen, timeline, row, top, boxes) {
    const [begin, end] = timeline.span;
    for (const bar of row.bars) {
      if (bar.end < begin || bar.begin > end) continue;
      const x = Math.max(timeline.x(bar.begin), timeline.left - 2), width = Math.min(timeline.x(bar.end), timeline.width) - x;
      const layers = row.owner ? bar.layers : 1, height = (ROW - 4) / layers, y = top + 2 + (layers > 1 ? bar.layer * height : 0);
      const isChosen = bar.op.order === this.chosen;
      if (width <= 0) continue;
      pen.globalAlpha = this.chosen && !isChosen ? 0.22 : 1;
      pen.fillStyle = bar.colour;
      pen.fillRect(x, y, width > 4 ? width - 1 : Math.max(width, isChosen ? 2 : 0.3), layers > 1 ? height - 0.6 : height);
      if (bar.works && bar.op.onPath && width > 2) pen.strokeRect(x, y, width - 1, height);
      if (bar.works && width > 12 && height >= 9) this.paintLabel(pen, row, bar, x + 3, y + height / 2, width - 5);
      boxes.push({x, y, width, height, bar});
    }
    pen.globalAlpha = 1;
    if (row.order && row.order.due !== null) {
      pen.fillStyle = "#111";
      pen.fillText("◆", timeline.x(row.order.due) - 4, top + ROW / 2);
    }
  }

  paintLabel(pen, row, {op}, x, y, room) {
    const name = row.owner ? op.name : op.machine.name;
    const fitting = [`${name} · ${op.step}`, name].find(text => text.length * 4 < room && pen.measureText(text).width < room);
    pen.fillStyle = "white";
    if (fitting) pen.fillText(fitting, x, y + 1);
  }

  barAt({offsetX, offsetY}) {
    const near = box => offsetX >= box.x - 1 && offsetX <= box.x + box.width + 1 && offsetY >= box.y && offsetY <= box.y + box.height;
    return offsetY > AXIS_HEIGHT ? this.drawn.findLast(near)?.bar : undefined;
  }

  showTip(event) {
    const bar = this.barAt(event), tip = byId("tip");
    tip.hidden = !bar;
    if (!bar) return;
    const {op} = bar, {order} = op;
    tip.textContent = [
      `${op.name}: ${plain(op.pieces)} × ${order.product}`,
      `step ${op.step} on ${op.machine.name}` + (op.who && `, with ${op.who}`),
      `${bar.works ? "work" : bar.kind}: ${when(bar.begin)} to ${when(bar.end)} (${howLong(bar.end - bar.begin)})`,
      bar.layers > 1 && `in a load of ${bar.layers} lots`,
      order.dueWords && `due ${order.dueWords}` + (order.lateBy && `, late by ${order.lateBy}`),
    ].filter(Boolean).join("\n");
    tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
    tip.style.top = event.clientY + 16 + "px";
  }

  listen() {
    const {canvas, timeline} = this;
    let dragged = 0, waiting = false;
    const redraw = () => {
      if (!waiting) requestAnimationFrame(() => { waiting = false; this.draw(); });
      waiting = true;
    };
    this.viewport.onscroll = window.onresize = redraw;
    canvas.onpointerdown = event => { dragged = 0; canvas.setPointerCapture(event.pointerId); };
    canvas.onpointerleave = () => { byId("tip").hidden = true; };
    canvas.onpointermove = event => {
      if (!event.buttons) return this.showTip(event);
      dragged += Math.abs(event.movementX);
      timeline.pan(-event.movementX);
      redraw();
    };
    canvas.onclick = event => dragged < 4 && this.onChoose(this.barAt(event)?.op.order);
    canvas.ondblclick = event => { timeline.zoom(event.offsetX, event.shiftKey ? 3 : 1 / 3); redraw(); };
    canvas.addEventListener("wheel", event => {
      if (event.ctrlKey || event.metaKey) timeline.zoom(event.offsetX, Math.exp(event.deltaY / 300));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) timeline.pan(event.deltaX);
      else return;
      event.preventDefault();
      redraw();
    }, {passive: false});
  }
}
