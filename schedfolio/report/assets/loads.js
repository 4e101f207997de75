// Load by day or week, and stock over time.

function bucketEdges(days) {
  if (!dated) return Array.from({length: 21}, (_, k) => DATA.last * k / 20);
  const step = days * DAY, edges = [MONDAY + Math.floor((toMs(0) - MONDAY) / step) * step];
  while (edges.at(-1) < toMs(DATA.last)) edges.push(edges.at(-1) + step);
  return edges.map(fromMs);
}

// The busy and the open time of a machine or a crew, between each two edges.
function loadsOf(owner, edges) {
  const clock = new Clock(owner.closed), spread = (totals, begin, end, size) => {
    for (let k = Math.max(countBefore(edges, edge => edge > begin) - 1, 0); k < totals.length && edges[k] < end; k++) {
      totals[k] += size * (clock.of(Math.min(end, edges[k + 1])) - clock.of(Math.max(begin, edges[k])));
    }
    return totals;
  };
  const busy = new Float64Array(edges.length - 1), open = new Float64Array(edges.length - 1);
  owner.levels.forEach(([begin, size], k) => spread(open, begin, owner.levels[k + 1]?.[0] ?? DATA.last, size));
  for (const lane of lanes.filter(lane => lane.owner === owner)) {
    for (const bar of lane.bars) if (bar.end > 0) spread(busy, Math.max(bar.begin, 0), bar.end, 1 / bar.layers);
  }
  return {busy, open};
}

function drawLoads() {
  const edges = bucketEdges(+byId("bucket").value), loads = owners.map(owner => loadsOf(owner, edges));
  const shown = [...edges.keys()].filter(k => loads.some(load => load.open[k] > 1e-9));
  const cell = ({busy, open}, k) => {
    if (open[k] <= 1e-9) return "";
    const share = busy[k] / open[k], made = element("td", Math.round(100 * share) + "%");
    made.title = `${howLong(busy[k])} of ${howLong(open[k])}`;
    made.style.background = share >= 0.9 ? "#f0a3ac" : `rgba(76, 120, 168, ${0.6 * share})`;
    return made;
  };
  const heads = shown.map(k => dated ? dayWords(toMs(edges[k])) : plain(+edges[k].toPrecision(3)));
  const rows = owners.map((owner, index) => [owner.name, ...shown.map(k => cell(loads[index], k))]);
  byId("heat").replaceChildren(table(["", ...heads], rows));
}

function drawStock({name, levels}) {
  const canvas = element("canvas"), timeline = new Timeline(70, 1200), pen = sharp(canvas, 1200, 110, 2);
  const most = levels.reduce((top, [, level]) => Math.max(top, level), 0), y = level => 104 - 70 * level / (most || 1);
  timeline.drawAxis(pen, 100);
  pen.fillText(plain(most), 4, y(most), 62);
  pen.fillText("0", 4, y(0));
  pen.beginPath();
  pen.moveTo(timeline.x(0), y(0));
  levels.forEach(([time, level], k) => {
    pen.lineTo(timeline.x(time), y(level));
    pen.lineTo(timeline.x(levels[k + 1]?.[0] ?? DATA.last), y(level));
  });
  pen.lineTo(timeline.x(DATA.last), y(0));
  pen.fillStyle = "rgba(42, 157, 143, .55)";
  pen.fill();
  byId("stocks").append(element("h3", name), canvas);
}

function setUpLoads() {
  const days = dayOf(DATA.last) - dayOf(0), choices = dated ? {day: 1, week: 7} : {"twentieth of the schedule": 0};
  for (const [label, value] of Object.entries(choices)) byId("bucket").add(new Option(label, value));
  if (days > 35) byId("bucket").value = 7;
  byId("bucket").onchange = drawLoads;
  drawLoads();
  DATA.stocks.forEach(drawStock);
}
