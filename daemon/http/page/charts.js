// The page's charts, drawn as SVG at the size that they have on screen.

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

function add(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  parent.append(node);
  return node;
}

const scale = (low, high, from, to) => (value) => (high > low ? from + ((value - low) / (high - low)) * (to - from) : (from + to) / 2);
const path = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}`).join("");

function ticks(top, count) {
  const rough = top / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, i) => i * step);
}

// A plan stands until the next, so the line goes in steps.
export function drawTrend(svg, points, now, format = compact.format) {
  svg.replaceChildren();
  if (!points.length) return;
  const { width, height } = svg.getBoundingClientRect(), values = points.map(([, value]) => value);
  const low = Math.min(...values), high = Math.max(...values), left = 56, start = points[0][0];
  const x = scale(start, now, left, width - 1), y = scale(low, high, height - 20, 6);
  for (const value of new Set([low, high])) {
    add(svg, "line", { class: "grid", x1: left, x2: width, y1: y(value), y2: y(value) });
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, format(value));
  }
  const steps = points.flatMap(([time, value], i) => [[x(time), y(value)], [x(points[i + 1]?.[0] ?? now), y(value)]]);
  add(svg, "path", { class: "line", d: path(steps) });
  const since = new Date(start * 1000);
  add(svg, "text", { x: left, y: height - 3 }, now - start > 43200 ? since.toLocaleString() : since.toLocaleTimeString());
  add(svg, "text", { x: width, y: height - 3, "text-anchor": "end" }, "now");
}

export function drawWell(svg, { band, tests, current, advised }, units) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect(), left = 44, bottom = height - 34;
  const gas = [...(band?.rates ?? []), ...tests.map((test) => test.injection), current?.injection ?? 0];
  const liquid = [...(band?.high ?? []), ...tests.map((test) => test.liquid), advised ? advised.oil + advised.water : 0];
  const right = Math.max(...gas) * 1.04 || 1, top = Math.max(...liquid) * 1.06 || 1;
  const x = scale(0, right, left, width - 10), y = scale(0, top, bottom, 18);
  for (const value of ticks(top, 5)) {
    add(svg, "line", { class: "grid", x1: left, x2: width - 10, y1: y(value), y2: y(value) });
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, compact.format(value));
  }
  for (const value of ticks(right, width / 70)) add(svg, "text", { x: x(value), y: bottom + 15, "text-anchor": "middle" }, compact.format(value));
  add(svg, "text", { x: width - 10, y: height - 3, "text-anchor": "end" }, `Lift gas, ${units.gas}`);
  add(svg, "text", { x: 0, y: 10 }, `Liquid, ${units.liquid}`);
  if (band) {
    const along = (values) => band.rates.map((rate, i) => [x(rate), y(values[i])]);
    add(svg, "path", { class: "band", d: `${path([...along(band.high), ...along(band.low).reverse()])}Z` });
    add(svg, "path", { class: "line", d: path(along(band.mean)) });
  } else {
    add(svg, "text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, "No curve yet: the well needs a test");
  }
  for (const test of tests) {
    const dot = add(svg, "circle", { class: `test ${test.status}`, cx: x(test.injection), cy: y(test.liquid), r: 3.2 });
    add(dot, "title", {}, `${new Date(test.time * 1000).toLocaleString()}: ${test.status}, ${test.reason}`);
  }
  if (current?.injection != null) {
    const rate = current.on === false ? 0 : current.injection, at = x(rate);
    add(svg, "line", { class: "current", x1: at, x2: at, y1: bottom, y2: 18 });
    if (band) add(svg, "circle", { class: "current", cx: at, cy: y(current.on === false ? 0 : onCurve(band, rate)), r: 9 });
  }
  if (advised) add(svg, "path", { class: "advised", d: `M${x(advised.injection)},${y(advised.oil + advised.water) - 7}l7,7l-7,7l-7,-7Z` });
}

function onCurve({ rates, mean }, rate) {
  const after = rates.findIndex((each) => each >= rate);
  if (after <= 0) return after ? mean.at(-1) : rate < 0.95 * rates[0] ? 0 : mean[0];
  return scale(rates[after - 1], rates[after], mean[after - 1], mean[after])(rate);
}

// Wells are on the left, and flow to the right. A narrow screen scrolls.
export function drawNetwork(svg, nodes, room, format) {
  const ROW = 19, LEFT = 170, RIGHT = 190, STEP = 150;
  const deepest = Math.max(...nodes.map((node) => node.depth)), most = Math.max(nodes[0].liquid, 1e-9);
  const width = Math.max(room, LEFT + RIGHT + STEP * deepest), across = scale(0, deepest, width - RIGHT, LEFT);
  const isWell = (node) => node.kind.startsWith("well");
  const x = (node) => (isWell(node) ? LEFT : across(node.depth)), y = (node) => 22 + ROW * node.row;
  svg.replaceChildren();
  svg.style.width = `${width}px`;
  svg.style.height = `${Math.max(...nodes.map((node) => y(node) + 14 * node.binding.length)) + 16}px`;
  for (const node of nodes.slice(1)) {
    const to = nodes[node.parent], bend = x(to) - STEP / 3;
    const d = `M${x(node)},${y(node)}H${bend - 30}C${bend},${y(node)} ${bend},${y(to)} ${x(to)},${y(to)}`;
    add(svg, "path", { class: node.on ? "pipe" : "pipe off", "stroke-width": 1 + (9 * node.liquid) / most, d });
  }
  for (const node of nodes) {
    const side = isWell(node), binds = node.binding.length > 0;
    add(svg, "circle", { class: binds ? "binding" : node.on ? "node" : "off", cx: x(node), cy: y(node), r: side ? 3.5 : 6 });
    const at = side ? { x: LEFT - 8, y: y(node) + 4, "text-anchor": "end" } : { x: x(node) + 9, y: y(node) - 8 };
    const label = add(svg, "text", at);
    add(label, "tspan", { class: "name" }, node.id);
    add(label, "tspan", {}, !node.on ? " off" : node.pressure == null ? "" : ` ${format(node.pressure)}`);
    node.binding.forEach((limit, i) => add(svg, "text", { class: "binding", x: x(node) + 9, y: y(node) + (side ? 4 : 18 + 14 * i) }, limit));
  }
}
