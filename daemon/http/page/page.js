// Polls the daemon and fills the page. Everything goes in as text, never as markup.

import { drawNetwork, drawTrend, drawWell } from "./charts.js";

const POLL_MS = 1000, PATIENCE_MS = 8000;
const byId = (id) => document.getElementById(id);
const view = { units: {}, now: 0, heard: null, page: 0, firstWell: null, network: "", drawn: "" };

const digits = (value) => (Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const number = (value) => (value == null ? "–" : value.toLocaleString("en", digits(value)));
const rounded = (value) => (value == null ? null : Math.round(value * 100) / 100 || 0);
const signed = (value) => (rounded(value) > 0 ? "+" : "") + number(rounded(value));
const percent = (value) => `${(100 * value).toFixed(4)}%`;
const words = (key) => (key ?? "").replaceAll("_", " ");
const rate = (point) => (point?.on === false ? "off" : number(point?.injection));

function span(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}

function make(tag, content, className) {
  const node = document.createElement(tag);
  node.append(content);
  if (className) node.className = className;
  return node;
}

const link = (kind, id) => Object.assign(make("a", id), { href: `#${new URLSearchParams({ [kind]: id })}` });
const wellLink = (id) => link("well", id);
const picked = (kind) => new URLSearchParams(location.hash.slice(1)).get(kind);

function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Only what differs is replaced, so that focus and selected text survive a refresh.
function fill(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (child.tagName === "TR" && old.children.length === child.children.length) fill(old, [...child.children]);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

function table(id, rows, columns, empty) {
  const line = (cells) => {
    const row = document.createElement("tr");
    row.append(...cells);
    return row;
  };
  const head = line(columns.map(([title, , kind]) => make("th", title, kind)));
  const labelled = (node, title) => (node.dataset.label = title, node);
  const body = rows.map((row) => line(columns.map(([title, cell, kind]) => labelled(make("td", cell(row), kind), title))));
  fill(byId(id), rows.length ? [head, ...body] : [line([make("td", empty, "muted")])]);
}

async function get(path, query = {}) {
  const response = await fetch(`page/${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

function showState(state, reasons) {
  say("state", state);
  byId("state").className = `state ${state}`;
  document.querySelector("main").classList.toggle("outdated", state === "offline" || state === "stale");
  fill(byId("reasons"), reasons.map((reason) => make("li", reason)));
}

function showOverview({ now, field, units, state, reasons, advice, history, next_tests, rejections, learned, probes }) {
  Object.assign(view, { now, units, heard: Date.now() });
  document.title = `${field} · Gas-lift advisor`;
  say("field", field);
  showState(advice && advice.valid_until <= now ? "stale" : state, reasons);
  for (const [key, format] of [["value"], ["gain", signed], ["gap", percent]]) {
    const points = history.filter((plan) => plan[key] != null).map((plan) => [plan.time, plan[key]]);
    drawTrend(byId(`${key}-chart`), points, now, format);
  }
  table("next-tests", next_tests, [
    ["Well", (test) => wellLink(test.well)],
    [`At, ${units.gas}`, (test) => number(test.injection), "number"],
    ["Worth per day", (test) => number(test.value), "number"],
    ["Why", (test) => test.reason, "prose"],
  ], "None ranked yet");
  table("learned", learned, [["Subject", ([subject]) => subject], ["Finding", ([, text]) => text, "prose"]], "Nothing yet");
  table("probes", probes, [
    ["Well", (probe) => wellLink(probe.well)],
    [`Step, ${units.gas}`, (probe) => signed(probe.injection - probe.home), "number"],
    ["Cost", (probe) => number(rounded(probe.cost)), "number"],
    ["Oil per gas", (probe) => `${number(probe.slope)} ± ${number(probe.margin)}, was ${number(probe.slope_before)} ± ${number(probe.margin_before)}`, "prose"],
    ["Outcome", (probe) => probe.outcome, "prose"],
  ], "None");
  table("rejections", rejections, [["Topic", (each) => each.topic, "prose"], ["Reason", (each) => each.reason, "prose"]], "None");
  if (advice) showAdvice(advice, now, units);
  else say("age", "no advice yet");
}

function showAdvice(advice, now, units) {
  const left = advice.valid_until - now, doubt = advice.uncertainty;
  const validity = left > 0 ? `valid for ${span(left)}` : `expired ${span(-left)} ago`;
  say("age", `plan ${advice.sequence}, made ${span(now - advice.time)} ago, ${validity}`);
  say("trigger", `Why this plan (${advice.trigger}): ${advice.detail}`);
  say("value", number(advice.objective));
  say("value-note", `${number(advice.oil)} ${units.liquid} of oil; gas sale ${number(rounded(advice.gas_sale))}`);
  say("gain", signed(advice.gain));
  const range = doubt ? `90% interval ${signed(doubt.low)} to ${signed(doubt.high)}` : "per day";
  say("gain-note", advice.gain == null ? "the current rates are not known yet" : range);
  say("gap", advice.gap == null ? "no bound yet" : percent(advice.gap));
  const scope = advice.gap_scope === "field" ? "" : ", within operating limits";
  say("gap-note", `${advice.start} solve in ${number(1000 * advice.seconds)} ms${scope}`);

  say("networks-note", advice.network_count > advice.networks.length ? `first ${advice.networks.length} of ${advice.network_count}` : "");
  const transfer = (gas) => (rounded(gas) ? `${gas > 0 ? "exports" : "imports"} ${number(Math.abs(gas))}` : "none");
  const limit = (use) => `${use.unit} ${words(use.limit)} (${signed(use.marginal_value)})`;
  table("networks", advice.networks, [
    ["Network", (each) => link("network", each.id)],
    ["Wells on", (each) => `${each.on} of ${each.wells}`, "number"],
    [`Oil, ${units.liquid}`, (each) => number(each.oil), "number"],
    [`Lift gas, ${units.gas}`, (each) => number(each.lift_gas), "number"],
    [`Transfer, ${units.gas}`, (each) => transfer(each.transfer), "number"],
    ["Value of gas", (each) => number(rounded(each.gas_value)), "number"],
    ["Binding limits (value of one more unit)", (each) => each.binding.map(limit).join(", ") || "none", "prose"],
  ], "");
  say("changes-note", advice.change_count > advice.changes.length ? `largest ${advice.changes.length} of ${advice.change_count}` : "");
  table("changes", advice.changes, [
    ["Well", (change) => wellLink(change.well)],
    [`From, ${units.gas}`, (change) => (change.current_on ? number(change.current) : "off"), "number"],
    ["To", (change) => (change.advised_on ? number(change.advised) : "off"), "number"],
    ["Gain per day", (change) => signed(change.gain), "number"],
    ["Limit", (change) => words(change.limit)],
  ], "No change from the current rates");
  fill(byId("notices"), advice.notices.map((text) => make("li", text)));
  view.firstWell ??= advice.changes[0]?.well;
}

async function refreshWells() {
  const asked = () => ({ search: byId("search").value, page: view.page }), query = asked();
  const { total, page, size, wells } = await get("wells", query);
  if (JSON.stringify(query) !== JSON.stringify(asked())) return; // a newer request is on its way
  view.page = page;
  view.firstWell ??= wells[0]?.id;
  say("wells-note", total ? `${page * size + 1}–${page * size + wells.length} of ${total.toLocaleString("en")}` : "0");
  byId("previous").disabled = page === 0;
  byId("next").disabled = (page + 1) * size >= total;
  table("wells", wells, [
    ["Well", (well) => wellLink(well.id)],
    [`Current, ${view.units.gas}`, (well) => rate(well.current), "number"],
    ["Advised", (well) => rate(well.advised), "number"],
    [`Oil, ${view.units.liquid}`, (well) => number(well.advised?.oil), "number"],
    ["Last good test", (well) => (well.last_test ? `${span(view.now - well.last_test)} ago` : "none"), "number"],
    ["Network", (well) => well.network],
    ["Notes", (well) => well.notes.join("; "), "prose"],
  ], "No well matches");
}

async function refreshWell() {
  const chosen = () => picked("well") ?? view.firstWell, id = chosen();
  if (id == null) return;
  const well = await get("well", { id });
  if (id !== chosen()) return;
  say("well-name", id);
  if (!well) {
    say("well-note", "is not in this field");
    for (const part of ["well-chart", "tests"]) byId(part).replaceChildren();
    return;
  }
  const cut = well.water_cut == null ? [] : [`water cut ${Math.round(100 * well.water_cut)}%`];
  say("well-note", [`current ${rate(well.current)}, advised ${rate(well.advised)}`, ...cut, ...well.notes].join("; "));
  say("tests-note", `${well.tests.length} tests, drawn at the present pressure`);
  drawWell(byId("well-chart"), well, view.units);
  table("tests", well.tests, [
    ["Time", (test) => new Date(test.time * 1000).toLocaleString()],
    ["Lift gas", (test) => number(test.injection), "number"],
    ["Oil", (test) => number(test.oil), "number"],
    ["Water", (test) => number(test.water), "number"],
    ["Verdict", (test) => (test.status === "accepted" ? test.status : `${test.status}: ${test.reason}`), "prose"],
  ], "None");
}

async function refreshNetwork() {
  view.network = picked("network") ?? view.network;
  const network = await get("network", { id: view.network }), svg = byId("network-chart");
  const width = svg.parentElement.clientWidth, drawn = JSON.stringify([network, width]);
  if (!network || drawn === view.drawn) return;
  view.drawn = drawn;
  say("network-name", network.id);
  say("network-note", `as planned, in ${view.units.pressure}; a pipe's width is its liquid, and orange binds`);
  drawNetwork(svg, network.nodes, width, number);
}

function showSilence() {
  const since = view.heard ? ` for ${span((Date.now() - view.heard) / 1000)}` : "";
  showState("offline", [`The daemon has not answered${since}. What is shown may be out of date.`]);
  say("age", "");
}

async function poll() {
  try {
    if (!document.hidden || !view.heard) {
      showOverview(await get("overview"));
      await refreshNetwork();
      await refreshWells();
      await refreshWell();
    }
  } catch {
    showSilence();
  }
  setTimeout(poll, POLL_MS);
}

function turnTo(page) {
  view.page = Math.max(page, 0);
  refreshWells().catch(showSilence);
}

byId("search").addEventListener("input", () => turnTo(0));
byId("previous").addEventListener("click", () => turnTo(view.page - 1));
byId("next").addEventListener("click", () => turnTo(view.page + 1));
addEventListener("hashchange", () => {
  byId(picked("network") == null ? "well" : "network").scrollIntoView({ block: "nearest" });
  refreshNetwork().then(refreshWell).catch(showSilence);
});
poll();
