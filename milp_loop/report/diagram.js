// The time-distance diagram. Names reach the page through textContent alone.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("diagram-data").textContent);
const svg = byId("diagram");
const shorten = (name) => (name.length > 28 ? name.slice(0, 27) + "…" : name);
const longestName = Math.max(6, ...data.stations.map((name) => shorten(name).length));
const [WIDTH, LEFT, TOP, ROW] = [1080, 16 + 7.6 * longestName, 14, data.stations.length > 12 ? 24 : 52];
const BOTTOM = TOP + ROW * data.stations.length;
const MOST_ARRIVALS = 4000;

// The rows are the origin and the stations. A station at the origin takes the origin's row.
const firstRow = data.runs[0] > 0 ? 1 : 0;
const lastRow = firstRow + data.stations.length - (data.closingRun > 0 ? 0 : 1);
const rowY = (row) => TOP + ((BOTTOM - TOP) * row) / Math.max(lastRow, 1);
let view = { from: 0, span: Math.min(data.duration, 9 * data.headway) };
const timeX = (time) => +(LEFT + ((time - view.from) / view.span) * (WIDTH - LEFT)).toFixed(1);

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function clock(time, withSeconds) {
  const text = new Date(1000 * (data.start + time)).toISOString();
  return text.slice(11, withSeconds ? 19 : 16);
}

function drawAxes() {
  const first = firstRow ? ["Origin"] : [];
  const last = data.closingRun > 0 ? [firstRow ? "Origin" : data.stations[0]] : [];
  [...first, ...data.stations, ...last].forEach((name, row) => {
    add(svg, "path", { class: "grid", d: `M${LEFT} ${rowY(row)}H${WIDTH}` });
    add(svg, "text", { x: LEFT - 8, y: rowY(row) + 4, "text-anchor": "end" }, shorten(name));
  });
  const step = [10, 30, 60, 120, 300, 600, 1800, 3600].find((s) => view.span / s <= 12) ?? 14400;
  let time = Math.ceil((data.start + view.from) / step) * step - data.start;
  for (; timeX(time) < WIDTH - 25; time += step) {
    add(svg, "path", { class: "grid", d: `M${timeX(time)} ${TOP}V${BOTTOM}` });
    add(svg, "text", { x: timeX(time), y: BOTTOM + 24, "text-anchor": "middle" }, clock(time, step < 60));
  }
}

function drawTrains(plot, name) {
  const { period, departure, dwell } = data.timetables[name];
  let path = "";
  departure.forEach((times, trip) => {
    const calls = times.flatMap((time, s) => [[time - dwell[trip][s], firstRow + s], [time, firstRow + s]]);
    const points = [[calls[0][0] - data.runs[0], 0], ...calls, [times.at(-1) + data.closingRun, lastRow]];
    let shift = Math.ceil((view.from - points.at(-1)[0]) / period) * period;
    for (; points[0][0] + shift < view.from + view.span; shift += period) {
      path += "M" + points.map(([time, row]) => `${timeX(time + shift)} ${rowY(row).toFixed(1)}`).join("L");
    }
  });
  add(plot, "path", { class: `trains ${name}`, d: path });
}

function drawFeeders(plot) {
  const visible = data.feeders.flatMap((feeder) =>
    feeder.ready.flatMap((time, k) => (time >= view.from && time <= view.from + view.span ? [[feeder, k]] : [])));
  if (visible.length > MOST_ARRIVALS) return;
  const size = view.span > 15 * data.headway ? 2.5 : 4;
  for (const [feeder, k] of visible) {
    const [ready, before, after] = [feeder.ready[k], feeder.before[k], feeder.after[k]];
    const kind = after < before ? "wins" : after > before ? "loses" : "same";
    const [x, y, tip] = [timeX(ready), rowY(firstRow + feeder.station), kind === "loses" ? size : -size];
    const shape = `M${x} ${y}l${-size} ${2 * tip}h${2 * size}z`;
    add(add(plot, "path", { class: `arrival ${kind}`, d: shape }), "title", {},
      `${feeder.name}: arrives ${clock(ready - feeder.walk, true)}, on the platform ${clock(ready, true)}. ` +
      `Wait: ${before} s before, ${after} s after.`);
  }
}

function show(from, span) {
  span = Math.min(Math.max(span, 60), data.duration);
  view = { from: Math.min(Math.max(from, 0), data.duration - span), span };
  svg.replaceChildren();
  drawAxes();
  const box = { x: LEFT, y: 0, width: WIDTH - LEFT, height: BOTTOM + 12 };
  const plot = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const name of ["original", "optimised"]) if (byId(`show-${name}`).checked) drawTrains(plot, name);
  if (byId("show-feeders").checked) drawFeeders(plot);
}

function zoom(factor, share = 0.5) {
  const span = Math.min(Math.max(view.span * factor, 60), data.duration);
  show(view.from + share * (view.span - span), span);
}

function shareAt(event) {
  const { left, width } = svg.getBoundingClientRect();
  return (((event.clientX - left) / width) * WIDTH - LEFT) / (WIDTH - LEFT);
}

let grabbed = null;
svg.addEventListener("pointerdown", (event) => {
  grabbed = view.from + shareAt(event) * view.span;
  svg.setPointerCapture(event.pointerId);
});
svg.addEventListener("pointermove", (event) => {
  if (grabbed !== null) show(grabbed - shareAt(event) * view.span, view.span);
});
svg.addEventListener("lostpointercapture", () => (grabbed = null));
svg.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, shareAt(event));
}, { passive: false });
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("zoom-all").onclick = () => show(0, data.duration);
byId("earlier").onclick = () => show(view.from - view.span / 2, view.span);
byId("later").onclick = () => show(view.from + view.span / 2, view.span);
for (const box of document.querySelectorAll(".legend input")) box.onchange = () => zoom(1);
svg.setAttribute("viewBox", `0 0 ${WIDTH} ${BOTTOM + 32}`);
zoom(1);
