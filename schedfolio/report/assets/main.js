// Ties the controls to the chart.

const gantt = new Gantt();
const orderNamed = new Map(orders.map(order => [order.name, order]));

function filteredRows() {
  const owner = owners[byId("owner").value], product = byId("product").value;
  const late = byId("only-late").checked, moved = byId("only-moved").checked;
  const passes = ({op}) => (!product || op.order.product === product) && (!late || op.order.lateBy) && (!moved || op.moved);
  if (byId("view").value === "machines") {
    return lanes.filter(lane => !owner || lane.owner === owner).map(lane => ({...lane, bars: lane.bars.filter(passes)}));
  }
  const served = owner && new Set(lanes.filter(lane => lane.owner === owner).flatMap(lane => lane.bars.map(bar => bar.op.order)));
  const begins = order => order.ops.reduce((least, op) => Math.min(least, op.start), Infinity);
  return orders
    .filter(order => !owner || served.has(order))
    .map(order => ({label: order.name, order, bars: order.bars.filter(passes), begins: begins(order)}))
    .filter(row => row.bars.length)
    .sort((a, b) => a.begins - b.begins);
}

function choose(order, bringIntoView) {
  gantt.chosen = order ?? null;
  byId("route").replaceChildren(...order ? routeOf(order) : []);
  if (order?.ops.length && bringIntoView) {
    const begin = Math.min(...order.ops.map(op => op.start)), end = Math.max(...order.ops.map(op => op.end));
    gantt.timeline.show(begin - (end - begin) / 10, end + (end - begin) / 10);
    gantt.viewport.scrollTop = (gantt.rows.findIndex(row => row.bars.some(bar => bar.op.order === order)) - 2) * ROW;
  }
  gantt.draw();
}

function routeOf(order) {
  const state = !order.ops.length ? "left out" : order.lateBy ? `late by ${order.lateBy}` : order.dueWords && "on time";
  const facts = [`${order.quantity} × ${order.product}`, order.dueWords && `due ${order.dueWords}`, state];
  const rows = order.ops.map(op => [op.name, op.step, op.machine.name, when(op.start), when(op.end), op.who]);
  return [
    element("h3", `${order.name}: ${facts.filter(Boolean).join(", ")}`),
    element("p", order.why),
    table(["order", "step", "machine", "start", "end", "who"], rows),
  ];
}

function find(text) {
  const wanted = text.trim().toLowerCase();
  choose(orderNamed.get(text) ?? (wanted ? orders.find(order => order.name.toLowerCase().includes(wanted)) : null), true);
  if (wanted && !gantt.chosen) byId("route").replaceChildren("No order has such a name.");
}

function setUpChart() {
  const present = new Set(lanes.flatMap(lane => lane.bars.map(bar => bar.kind))), foldable = allClosed();
  if (owners.some(owner => owner.closed.length)) present.add("closed");
  if (owners.some(owner => owner.breakdowns.length)) present.add("breakdown");
  for (const [kind, colour] of DATA.kinds.filter(([kind]) => present.has(kind))) {
    const swatch = element("i");
    swatch.style.background = colour;
    byId("legend").append(element("span", swatch, kind));
  }
  owners.forEach((owner, index) => byId("owner").add(new Option(owner.name, index)));
  for (const product of [...new Set(orders.map(order => order.product))].sort()) byId("product").add(new Option(product, product));
  for (const order of orders.slice(0, 5000)) byId("names").append(new Option(order.name));
  for (const id of ["view", "owner", "product", "only-late", "only-moved"]) byId(id).onchange = () => gantt.setRows(filteredRows());
  byId("only-moved").parentNode.hidden = !ops.some(op => op.moved);
  byId("fold").parentNode.hidden = !foldable.length;
  byId("fold").onchange = event => { gantt.timeline.fold(event.target.checked ? foldable : []); gantt.draw(); };
  byId("whole").onclick = () => { gantt.timeline.show(DATA.first, DATA.last); choose(null); };
  byId("search").oninput = event => find(event.target.value);
  gantt.onChoose = choose;
  document.body.onclick = ({target}) => {
    if (!target.matches("td.order")) return;
    find(byId("search").value = target.textContent);
    byId("schedule").scrollIntoView();
  };
  window.addEventListener("beforeprint", () => gantt.drawForPrint());

  // A large plant opens on the stretch from now on in which its bars can still be told apart.
  const share = 100 * new Set(ops.map(op => op.machine)).size / ops.length, length = share * (DATA.last - DATA.first);
  if (share < 1) gantt.timeline.show(DATA.now - length / 20, DATA.now + length);
  gantt.setRows(filteredRows());
}

setUpChart();
setUpLoads();
setUpLists();
document.body.dataset.ready = "yes";
