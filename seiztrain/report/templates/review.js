"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [LEFT, RIGHT, ROW, CHAIN_GAP, MISSING] = [80, 1050, 32, 14, -128];
const view = { event: 0, page: 0, drawing: 0 };

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const line = (parent, kind, d) => add(parent, "path", { class: kind, d });
const label = (parent, x, y, text, anchor = "end") =>
  add(parent, "text", { x, y, "text-anchor": anchor, "dominant-baseline": "middle" }, text);
const box = (parent, kind, x, right, y, height) =>
  add(parent, "rect", { class: kind, x, y, width: Math.max(right - x, 1.5), height });

function elapsed(seconds) {
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

function drawTimeline() {
  const svg = byId("timeline");
  const { columnSeconds, probability, energyLow, energyHigh, unjudged } = data.timeline;
  const x = (second) => LEFT + ((RIGHT - LEFT) * Math.min(second, data.seconds)) / data.seconds;
  const edge = (column) => x(column * columnSeconds).toFixed(2);

  const ticks = [1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 86400, 864000];
  const tick = ticks.find((each) => data.seconds / each <= 12);
  for (let second = 0; second <= data.seconds; second += tick) {
    line(svg, "grid", `M${x(second)} 14V212`);
    label(svg, x(second), 223, elapsed(second), "middle");
  }
  for (const i of unjudged) box(svg, "unjudged", +edge(i), +edge(i + 1) + 0.5, 14, 194);
  for (const { start, stop } of data.events) box(svg, "found", x(start), x(stop), 14, 194);
  for (const [start, stop] of data.marked) box(svg, "marked", x(start), x(stop), 4, 6);

  const yProbability = (value) => (114 - 100 * value).toFixed(1);
  line(svg, "grid", `M${LEFT} 14H${RIGHT}M${LEFT} 114H${RIGHT}M${LEFT} 208H${RIGHT}`);
  const bars = probability.map((value, i) =>
    value ? `M${edge(i)} 114V${yProbability(value)}H${edge(i + 1)}V114z` : "",
  );
  line(svg, "bar", bars.join(""));
  line(svg, "threshold", `M${LEFT} ${yProbability(data.threshold)}H${RIGHT}`);
  [1, "Probability", 0].forEach((text, i) => label(svg, LEFT - 6, 14 + 50 * i, text));

  const energies = [...energyLow, ...energyHigh].filter((value) => value !== null);
  if (energies.length) {
    const [low, high] = [Math.min(...energies), Math.max(...energies)];
    const y = (value) => (204 - (72 * (value - low)) / (high - low || 1)).toFixed(1);
    const strokes = energyLow.map((value, i) => {
      const pen = i && energyLow[i - 1] !== null ? "L" : "M";
      return value === null ? "" : `${pen}${edge(i + 0.5)} ${y(value)}V${y(energyHigh[i])}`;
    });
    line(svg, "energy", strokes.join(""));
    [high.toFixed(1), "s-energy", low.toFixed(1)].forEach((text, i) =>
      label(svg, LEFT - 6, 132 + 36 * i, text),
    );
  }

  svg.onclick = (click) => {
    const { left, width } = svg.getBoundingClientRect();
    const at = ((click.clientX - left) * 1080) / width;
    const away = data.events.map(({ start, stop }) => Math.max(x(start) - at, at - x(stop)));
    if (away.length) showEvent(away.indexOf(away.reduce((a, b) => Math.min(a, b))));
  };
}

// The reverse of traces.pack: microvolts for each channel, NaN where there are none.
async function unpack({ steps, codes }) {
  const packed = new Blob([Uint8Array.from(atob(codes), (letter) => letter.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const rises = new Int8Array(await new Response(stream).arrayBuffer());
  const samples = rises.length / steps.length;
  return steps.map((step, channel) => {
    let level = 0;
    return Array.from(rises.subarray(channel * samples, (channel + 1) * samples), (rise) => {
      level = rise === MISSING ? 0 : level + rise;
      return rise === MISSING ? NaN : level * step;
    });
  });
}

function drawEeg(svg, event, start, signals) {
  const x = (second) => LEFT + ((RIGHT - LEFT) * second) / data.pageSeconds;
  const within = (second) => x(Math.min(Math.max(second - start, 0), data.pageSeconds));
  const gain = Number(byId("gain").value);
  let y = 26;
  const baselines = data.channels.map(([, chain], i) => {
    return (y += ROW + (i && chain !== data.channels[i - 1][1] ? CHAIN_GAP : 0));
  });
  const bottom = y + ROW;
  svg.setAttribute("viewBox", `0 0 1080 ${bottom + 64}`);

  if (within(event.stop) > within(event.start)) {
    box(svg, "found", within(event.start), within(event.stop), 22, bottom - 22);
  }
  for (let fifth = 0; fifth <= 5 * data.pageSeconds; fifth++) {
    line(svg, fifth % 5 ? "fine" : "grid", `M${x(fifth / 5)} 22V${bottom}`);
    if (fifth % 5 === 0) label(svg, x(fifth / 5), bottom + 11, elapsed(start + fifth / 5), "middle");
  }
  for (const second of [event.start, event.stop]) {
    if (second >= start && second <= start + data.pageSeconds) {
      line(svg, "onset", `M${within(second)} 4V${bottom}`);
    }
  }
  label(svg, LEFT - 6, 12, "Probability");
  data.pages[start].probability.forEach((value, second) => {
    label(svg, x(second + 0.5), 12, value === null ? "none" : value.toFixed(2), "middle");
  });

  data.channels.forEach(([name, chain], channel) => {
    const group = add(svg, "g", { class: chain });
    add(group, "title", {}, `${name}, ${chain}`);
    label(group, LEFT - 6, baselines[channel], name);
    // The screen's y grows downwards, which puts negative up.
    const points = signals[channel].map((value, i, all) => {
      if (Number.isNaN(value)) return "";
      const pen = i && !Number.isNaN(all[i - 1]) ? "L" : "M";
      const height = baselines[channel] + (value * ROW) / gain;
      return `${pen}${x(i / data.rate).toFixed(2)} ${height.toFixed(2)}`;
    });
    line(group, "trace", points.join(""));
  });

  const corner = x(data.pageSeconds - 1);
  line(svg, "rule", `M${corner} ${bottom + 26}v${ROW}H${RIGHT}`);
  label(svg, corner - 6, bottom + 26 + ROW / 2, `${gain} µV`);
  label(svg, (corner + RIGHT) / 2, bottom + 17 + ROW, "1 s", "middle");
}

async function showPage(page) {
  const [svg, event, drawing] = [byId("eeg"), data.events[view.event], ++view.drawing];
  view.page = Math.max(0, Math.min(page, event.pages.length - 1));
  const start = event.pages[view.page];
  const signals = event.pages.length ? await unpack(data.pages[start]) : null;
  if (drawing !== view.drawing) return; // the reader has moved on

  svg.replaceChildren();
  let place = "no EEG in this file";
  if (signals) {
    drawEeg(svg, event, start, signals);
    const skipped = start - event.pages[view.page - 1] - data.pageSeconds;
    place = `page ${view.page + 1} of ${event.pages.length}`;
    if (skipped > 0) place += `, after ${skipped} s left out`;
  }
  byId("place").textContent = `Event ${view.event + 1} of ${data.events.length}, ${place}`;
  byId("earlier").disabled = view.page === 0;
  byId("later").disabled = view.page >= event.pages.length - 1;
}

function showEvent(index) {
  if (!data.events[index]) return;
  view.event = index;
  const list = byId("list");
  const rows = list.querySelectorAll("tbody tr");
  rows.forEach((row, i) => row.setAttribute("aria-current", i === index));
  list.scrollTop = rows[index].offsetTop - list.clientHeight / 2;
  document.querySelectorAll("#timeline .found").forEach((mark, i) => {
    mark.classList.toggle("chosen", i === index);
  });
  byId("previous-event").disabled = index === 0;
  byId("next-event").disabled = index === data.events.length - 1;
  const { start, pages } = data.events[index];
  showPage(pages.findLastIndex((first) => first <= start));
}

function stepGain(by) {
  const gain = byId("gain");
  gain.selectedIndex = Math.max(0, Math.min(gain.selectedIndex + by, gain.length - 1));
  showPage(view.page);
}

function listen() {
  const keys = {
    ArrowLeft: (byId("earlier").onclick = () => showPage(view.page - 1)),
    ArrowRight: (byId("later").onclick = () => showPage(view.page + 1)),
    p: (byId("previous-event").onclick = () => showEvent(view.event - 1)),
    n: (byId("next-event").onclick = () => showEvent(view.event + 1)),
    "+": () => stepGain(-1),
    "-": () => stepGain(1),
  };
  byId("gain").onchange = () => showPage(view.page);
  document.querySelectorAll("#list tbody tr").forEach((row, i) => {
    row.onclick = () => showEvent(i);
  });
  document.onkeydown = (press) => {
    const action = keys[press.key] ?? keys[press.key.toLowerCase()];
    if (!action || press.ctrlKey || press.metaKey || press.altKey) return;
    press.preventDefault();
    action();
  };
}

drawTimeline();
if (data.events.length) {
  listen();
  showEvent(Math.max(0, data.events.findIndex(({ pages }) => pages.length)));
}
