// Draws each incident's figure as it comes into view. Text from a record reaches the page only through textContent.
"use strict";
const PHASE_COLOURS = { A: "#c8401e", B: "#1d8a5c", C: "#2160c4" };
const OTHER_COLOURS = ["#555555", "#8e44ad", "#b8860b", "#00838f", "#ad1457", "#6d4c41"];
const ROWS = ["current", "voltage", "RMS current", "RMS voltage"];
const [LEFT, RIGHT, BOTTOM, LANE, PRINT_WIDTH] = [44, 8, 36, 18, 680];
const [FULL_SCALE, MISSING] = [32767, -32768];

const element = (tag, parent, className = "", text = "") =>
  parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
const decoded = (text, Kind) => new Kind(Uint8Array.from(atob(text), (each) => each.charCodeAt(0)).buffer);
const groupBy = (items, key) =>
  items.reduce((groups, each) => groups.set(key(each), [...(groups.get(key(each)) ?? []), each]), new Map());

function valueAt({ x, y }, time) {
  if (time < x[0] || time > x.at(-1)) return NaN;
  let [low, high] = [0, x.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = x[middle] > time ? [low, middle] : [middle, high];
  }
  return y[time - x[low] < x[high] - time ? low : high];
}

function stateAt({ times, first }, time) {
  if (time < times[0] || time > times.at(-1)) return NaN;
  return (first + times.slice(1, -1).filter((each) => each <= time).length) % 2;
}

class Figure {
  constructor(root) {
    this.root = root;
    const data = (this.data = JSON.parse(root.querySelector("script").textContent));
    const times = data.times.map((each) => decoded(each, Float32Array));
    const rank = (trace) => (ROWS.includes(trace.row) ? ROWS.indexOf(trace.row) : ROWS.length);
    // A channel is one name at one place, and may run on through several records.
    const channels = (parts) => [...groupBy(parts, (each) => `${each.bay}\n${each.name}`).values()];
    this.analog = channels(data.traces).map((parts, place) => ({
      ...parts[0],
      colour: PHASE_COLOURS[parts[0].phase] ?? OTHER_COLOURS[place % OTHER_COLOURS.length],
      largest: Math.max(...parts.map((each) => each.largest)),
      parts: parts.map((each) => ({
        x: times[each.time],
        y: Float32Array.from(decoded(each.counts, Int16Array), (count) =>
          count === MISSING ? NaN : (count * each.largest) / FULL_SCALE,
        ),
      })),
    }));
    this.analog.sort((a, b) => rank(a) - rank(b));
    this.status = channels(data.status).map((parts) => ({ ...parts[0], parts }));
    this.whole = [Math.min(...times.map((each) => each[0])), Math.max(...times.map((each) => each.at(-1)))];
    this.range = this.within(data.views[0].range);
    this.addControls();
  }

  within([start, end]) {
    return [Math.max(start, this.whole[0]), Math.min(end, this.whole[1])];
  }

  addControls() {
    const bar = element("div", this.root, "controls");
    const button = (text, title, range) =>
      Object.assign(element("button", bar, "", text), { title, onclick: () => this.show(range()) });
    const moved = (zoom, shift) => () => {
      const [start, end] = this.range;
      const middle = (start + end) / 2 + shift * (end - start);
      return [middle - (zoom * (end - start)) / 2, middle + (zoom * (end - start)) / 2];
    };
    for (const view of this.data.views) button(view.name, "Show this event", () => this.within(view.range));
    button("All", "Show the whole of the records", () => this.whole);
    button("+", "Zoom in", moved(0.5, 0));
    button("−", "Zoom out", moved(2, 0));
    button("←", "Earlier", moved(1, -0.4));
    button("→", "Later", moved(1, 0.4));
    this.clock = element("output", bar, "clock", "Point at the plot to read it; drag to zoom.");
    this.frame = element("div", this.root, "frame");
    this.plot = element("div", this.frame);
    this.labels = element("div", this.frame, "labels");
    this.cursor = element("div", this.frame, "cursor");
    this.frame.onpointermove = this.frame.onpointerdown = (event) => this.read(event.clientX);
    const choice = element("details", this.root, "choice");
    element("summary", choice, "", "Choose channels");
    for (const [bay, channels] of groupBy([...this.analog, ...this.status], (each) => each.bay)) {
      const set = element("fieldset", choice);
      element("legend", set, "", bay);
      for (const channel of channels) {
        const label = element("label", set);
        const box = Object.assign(element("input", label), { type: "checkbox", checked: channel.shown });
        box.onchange = () => {
          channel.shown = box.checked;
          this.draw();
        };
        element("span", label, "", channel.name);
      }
    }
  }

  show(range) {
    Plotly.relayout(this.plot, { "xaxis.range": [...range] });
  }

  draw(printing = false) {
    this.width = printing ? PRINT_WIDTH : this.frame.clientWidth;
    this.labels.replaceChildren();
    this.labels.style.width = `${this.width}px`;
    this.readouts = [];
    const [traces, bands] = [[], []];
    let top = 0;
    const band = (height, axis) => {
      bands.push({ top, height, axis });
      top += height + 4;
      return `y${bands.length > 1 ? bands.length : ""}`;
    };
    const heading = (title, fill = () => {}) => {
      const strip = element("div", this.labels, "strip");
      strip.style.top = `${top}px`;
      element("b", strip, "", title);
      fill(strip);
      top += strip.offsetHeight;
    };
    const shown = this.analog.filter((each) => each.shown);
    for (const channels of groupBy(shown, (each) => `${each.bay}\n${each.row}`).values()) {
      const { bay, row, unit } = channels[0];
      const largest = Math.max(...channels.map((each) => each.largest));
      const divisor = ["A", "V"].includes(unit) && largest >= 2000 ? 1000 : 1;
      const decimals = Math.min(Math.max(2 - Math.floor(Math.log10(largest / divisor)), 0), 6);
      heading(`${bay}: ${row}${unit ? `, ${divisor > 1 ? "k" : ""}${unit}` : ""}`, (strip) => {
        for (const channel of channels) {
          const key = element("span", strip, "key");
          element("i", key, channel.restored ? "restored" : "").style.borderColor = channel.colour;
          element("span", key, "", channel.name);
          const values = (time) => channel.parts.map((part) => valueAt(part, time) / divisor);
          this.readouts.push({ output: element("output", key), values, decimals });
        }
      });
      const isLevel = row.startsWith("RMS");
      const yaxis = band(isLevel ? 56 : row === "current" ? 100 : 72, { rangemode: "tozero", nticks: 4 });
      for (const { parts, colour, restored } of channels) {
        const line = { color: colour, width: 1.2, dash: restored ? "3px,2px" : "solid", simplify: false };
        for (const { x, y } of parts) traces.push({ x, y: y.map((each) => each / divisor), yaxis, mode: "lines", line });
      }
    }
    for (const [bay, channels] of groupBy(this.status.filter((each) => each.shown), (each) => each.bay)) {
      heading(`${bay}: status`);
      const first = top;
      const axis = { range: [channels.length - 0.5, -0.5], showticklabels: false, showgrid: false, zeroline: false };
      const yaxis = band(LANE * channels.length, axis);
      channels.forEach((channel, lane) => {
        const label = element("div", this.labels, "lane");
        label.style.top = `${first + lane * LANE}px`;
        element("span", label, "", channel.name);
        const values = (time) => channel.parts.map((part) => stateAt(part, time));
        this.readouts.push({ output: element("output", label), values, decimals: 0 });
        for (const { times, first } of channel.parts) {
          const high = times.slice(1).flatMap((end, at) => ((first + at) % 2 ? [times[at], end, null] : []));
          const bar = (x, color, width) => ({ x, y: x.map(() => lane), yaxis, mode: "lines", line: { color, width } });
          traces.push(bar([times[0], times.at(-1)], "#c5ccd4", 1), bar(high, "#f0b95a", 11));
        }
      });
    }
    this.render(traces, bands, top);
  }

  render(traces, bands, top) {
    const grid = { gridcolor: "#e6e9ed", zerolinecolor: "#aab2bb" };
    const layout = {
      width: this.width,
      height: Math.max(top, 40) + BOTTOM,
      margin: { l: LEFT, r: RIGHT, t: 0, b: BOTTOM, autoexpand: false },
      font: { family: "system-ui, sans-serif", size: 10, color: "#39424c" },
      showlegend: false,
      hovermode: false,
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
      xaxis: { ...grid, range: [...this.range], anchor: "free", position: 0, title: { text: this.data.axis, standoff: 4 } },
    };
    bands.forEach((band, place) => {
      const domain = [1 - (band.top + band.height) / top, 1 - band.top / top];
      layout[`yaxis${place ? place + 1 : ""}`] = { ...grid, domain, fixedrange: true, ...band.axis };
    });
    Plotly.newPlot(this.plot, traces, layout, { displayModeBar: false, showTips: false, doubleClick: "reset" });
    this.plot.on("plotly_relayout", () => (this.range = [...this.plot.layout.xaxis.range]));
    this.cursor.style.height = `${top}px`;
    this.root.classList.add("drawn");
  }

  read(clientX) {
    const left = clientX - this.frame.getBoundingClientRect().left;
    const share = (left - LEFT) / (this.width - LEFT - RIGHT);
    if (share < 0 || share > 1) return;
    const time = this.range[0] + share * (this.range[1] - this.range[0]);
    Object.assign(this.cursor.style, { left: `${left}px`, display: "block" });
    const clock = this.data.clock === null ? "" : `${new Date(Math.round(this.data.clock + time)).toISOString().slice(11, 23)}, `;
    this.clock.textContent = `${clock}${time.toFixed(1)} ms`;
    for (const { output, values, decimals } of this.readouts) {
      output.textContent = values(time).find((each) => !Number.isNaN(each))?.toFixed(decimals) ?? "";
    }
  }
}

const figures = new Map();
const figureOf = (root) => figures.get(root) ?? figures.set(root, new Figure(root)).get(root);
const roots = [...document.querySelectorAll(".figure")];
const watcher = new IntersectionObserver(
  (entries) => entries.filter((each) => each.isIntersecting).forEach((each) => fit(each.target)),
  { rootMargin: "400px" },
);
let isPrinting = false;

function fit(root) {
  const figure = figureOf(root);
  if (!isPrinting && figure.width !== figure.frame.clientWidth) figure.draw();
}

function watch() {
  watcher.disconnect();
  roots.forEach((root) => watcher.observe(root));
}

addEventListener("resize", watch);
addEventListener("beforeprint", () => {
  isPrinting = true;
  roots.forEach((root) => figureOf(root).draw(true));
});
addEventListener("afterprint", () => {
  isPrinting = false;
  watch();
});
watch();
