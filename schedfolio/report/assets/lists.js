// What each machine does on each day, for the shop floor.

const coming = ops.filter(op => op.end >= DATA.now).sort((a, b) => a.start - b.start);
const firstDay = op => dayOf(Math.max(op.start, DATA.now));
const lastDay = op => Math.max(firstDay(op), dated ? Math.floor((toMs(op.end) - 1) / DAY) : 0);
const MOST_LISTED = 5000;

function worksOn(op, day) {
  if (!dated || day === firstDay(op)) return true;
  return op.order.bars.some(bar => bar.op === op && bar.works && toMs(bar.begin) < (day + 1) * DAY && toMs(bar.end) > day * DAY);
}

function drawLists() {
  const wantedDay = byId("list-day").value, machine = owners[byId("list-machine").value], lists = new Map();
  let count = 0;
  for (const op of coming.filter(op => !machine || op.machine === machine)) {
    for (let day = firstDay(op); day <= lastDay(op); day++) {
      if ((wantedDay && day !== +wantedDay) || !worksOn(op, day) || ++count > MOST_LISTED) continue;
      const key = owners.indexOf(op.machine) * 1e7 + day;
      if (!lists.has(key)) lists.set(key, {day, work: []});
      lists.get(key).work.push(op);
    }
  }
  const articles = [...lists].sort((a, b) => a[0] - b[0]).map(([, {day, work}]) => {
    const at = time => dated && dayOf(time) === day ? clockWords(toMs(time)) : when(time);
    const rows = work.map(op => [at(op.start), at(op.end), op.name, op.order.product, op.step, plain(op.pieces), op.who, "☐"]);
    const title = work[0].machine.name + (dated ? `, ${dayWords(day * DAY)} ${new Date(day * DAY).getUTCFullYear()}` : "");
    return element("article", element("h3", title), table(["start", "end", "order", "product", "step", "pieces", "who", "done"], rows));
  });
  if (count > MOST_LISTED) articles.unshift(`The first ${MOST_LISTED} of ${count} entries. Choose a day or a machine for the rest.`);
  byId("lists").replaceChildren(...articles);
}

function setUpLists() {
  const days = new Set(dated ? coming.flatMap(op => [firstDay(op), lastDay(op)]) : []);
  for (const day of [...days].sort((a, b) => a - b)) byId("list-day").add(new Option(dayWords(day * DAY), day));
  byId("list-day").add(new Option("all", ""));
  owners.forEach((owner, index) => owner.isCrew || byId("list-machine").add(new Option(owner.name, index)));
  byId("list-day").onchange = byId("list-machine").onchange = drawLists;
  byId("print-lists").onclick = () => {
    document.body.classList.add("only-lists");
    window.print();
  };
  window.addEventListener("afterprint", () => document.body.classList.remove("only-lists"));
  drawLists();
}
