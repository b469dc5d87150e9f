// Links Plotly's scatter and parallel coordinates with a table. report/explorer.py describes the data.
"use strict";

const COLOURS = { failed: "#f0a8a0", infeasible: "#ecd9a8", dominated: "#cfd3d8", unselected: "#a9c9e2", design: "#0b66a8", marked: "#e8590c" };
const LAST_DESIGN = "#3cc1c9"; // lines are shaded by the first objective, so that many can be told apart
const MOST_ROWS = 500;
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1b1b1b" };

// Plotly reads some HTML in its labels.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (text, most) => ([...String(text)].length > most ? [...String(text)].slice(0, most - 1).join("") + "\u2026" : text);
const valueOf = (column, i) => (column.levels ? column.levels[column.values[i]] : column.values[i]);
const extent = (values) => values.reduce(([low, high], each) => [Math.min(low, each), Math.max(high, each)], [Infinity, -Infinity]);

function shown(value, digits = 6) {
  if (typeof value !== "number") return value ?? "";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) >= 1e7 || Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

// About five round numbers in a range. On a logarithmic axis the range and the result are exponents.
function roundTicks(low, high, column) {
  if (column.log && high - low < 0.7) return roundTicks(10 ** low, 10 ** high, {}).map(Math.log10);
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  let gap = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  if (column.log || (column.step >= 1 && gap < 1)) gap = Math.max(gap, 1);
  const first = Math.ceil(low / gap - 1e-9) - (column.log ? 1 : 0), count = Math.floor(high / gap + 1e-9) - first + 1;
  const ticks = Array.from({ length: Math.min(count, 12) }, (_, k) => (first + k) * gap);
  const between = column.log && high - low < 2.5 ? [0, Math.log10(2), Math.log10(5)] : [0];
  return ticks.flatMap((tick) => between.map((each) => tick + each)).filter((each) => low - gap / 1e6 <= each && each <= high + gap / 1e6);
}

// Large round numbers as 250k and 1.5M.
function tickLabel(value) {
  const [unit, letter] = [[1e9, ""], [1e6, "M"], [1e4, "k"]].find(([least]) => Math.abs(value) >= least * (1 - 1e-9)) ?? [1, ""];
  if (unit === 1e9) return Number(value.toPrecision(12)).toExponential();
  return shown(Number((value / (letter === "k" ? 1e3 : unit)).toPrecision(12)), 12) + letter;
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^\s*[-+=@]|^[\t\r]/.test(value) ? "'" + value : value; // a spreadsheet would run a formula
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

class Explorer {
  constructor(section) {
    this.part = (name) => section.querySelector("." + name);
    Object.assign(this, JSON.parse(this.part("data").textContent));
    this.all = [...this.kinds.keys()];
    this.designs = this.all.filter((i) => this.kinds[i] === "design");
    this.plotted = this.columns.filter((column) => column.role !== "origin" && !column.isList);
    this.objectives = this.columns.filter((column) => column.sign);
    this.axes = this.columns.filter((column) => column.axis);
    this.listed = this.columns.filter((column) => column.role !== "origin" || new Set(column.values).size > 1);
    this.boxed = this.marked = this.sorted = null;
    this.brushes = [];
    this.hovers = this.all.map((i) => this.hover(i));
    this.connectControls();
    this.connectWeights();
    this.drawParallel().then(() => this.update()).then(() => this.connectPlots()).then(() => this.weights && this.pick());
    if (this.effects?.rows.length) this.drawEffects();
  }

  connectControls() {
    const outputs = this.plotted.filter((column) => column.role === "output");
    if (outputs.length === 1) outputs.unshift(this.plotted[0]);
    ["x", "y"].forEach((name, k) => {
      this.part(name).append(...this.plotted.map((column, j) => new Option(column.name, j, false, column === outputs[k])));
      this.part(name).onchange = () => this.box(null);
    });
    this.part("others").onchange = () => this.box(this.boxed);
    this.part("others").parentElement.hidden = this.all.length === this.designs.length;
    this.part("save").onclick = () => this.save();
    this.part("clear").onclick = () => {
      this.brushes = [];
      this.marked = null;
      this.box(null);
    };
  }

  connectWeights() {
    if (this.objectives.length < 2 || this.designs.length < 2) return void (this.weights = null);
    this.part("weights").append("Pick a design by weights:");
    this.sliders = this.objectives.map((column, k) => {
      const [label, slider, output] = ["label", "input", "output"].map((tag) => document.createElement(tag)), weight = this.weights?.[k] ?? 1;
      Object.assign(slider, { type: "range", min: 0, max: Math.max(10, weight), step: Number.isInteger(10 * weight) ? 0.1 : "any" });
      slider.value = output.value = weight;
      slider.oninput = () => {
        output.value = shown(Number(slider.value), 3);
        this.pick();
      };
      label.append(`${short(column.name, 30)} `, slider, " ", output);
      this.part("weights").append(label);
      return slider;
    });
  }

  // As `distmoea designs --pick --weights`, among the designs that are selected.
  pick() {
    const rows = this.designs.filter((i) => this.passes(i) && (!this.boxed || this.boxed.has(i))), distances = rows.map(() => 0);
    this.objectives.forEach((column, k) => {
      const values = rows.map((i) => column.sign * column.values[i]), [low, high] = extent(values);
      values.forEach((value, j) => (distances[j] += this.sliders[k].value * ((value - low) / (high - low || 1)) ** 2));
    });
    this.marked = null;
    if (rows.length) this.mark(rows[distances.indexOf(extent(distances)[0])]);
  }

  drawEffects() {
    const { variables, rows } = this.effects, named = (name) => this.columns.find((column) => column.name === name);
    const ticks = (names) => ({ tickvals: [...names.keys()], ticktext: names.map((each) => plain(short(each, 34))), ticks: "", automargin: true, fixedrange: true, zeroline: false, showgrid: false });
    const map = {
      type: "heatmap", z: rows.map((row) => row.indices), zmin: 0, zmax: 1, colorscale: [[0, "#f4f8fb"], [1, COLOURS.design]], showscale: false,
      texttemplate: variables.length <= 24 ? "%{z:.2f}" : "", hovertemplate: "%{z:.2f}<extra></extra>", xgap: 2, ygap: 2,
    };
    const yaxis = { ...ticks(rows.map((row) => `${short(row.output, 20)} (r\u00b2 ${row.r2.toFixed(2)})`)), autorange: "reversed" };
    const layout = { font: FONT, height: 50 + 34 * rows.length, margin: { t: 30, b: 5, r: 10 }, xaxis: { ...ticks(variables), side: "top" }, yaxis };
    Plotly.newPlot(this.part("effects"), [map], layout, { ...CONFIG, displayModeBar: false });
    const places = rows.map(() => this.part("strongest").appendChild(document.createElement("div")));
    rows.forEach((row, k) => {
      const x = named(variables[row.indices.indexOf(Math.max(...row.indices))]), y = named(row.output);
      const traces = ["infeasible", "dominated", "design"].map((kind) => {
        const own = this.all.filter((i) => this.kinds[i] === kind);
        return { mode: "markers", x: own.map((i) => x.values[i]), y: own.map((i) => y.values[i]), marker: { color: COLOURS[kind], size: 5 }, hoverinfo: "skip" };
      });
      const axis = (column) => ({ title: { text: plain(short(column.name, 40)) }, type: column.log ? "log" : "linear", zeroline: false, automargin: true, ...(column.levels && ticks(column.levels)) });
      Plotly.newPlot(places[k], traces, { font: FONT, showlegend: false, margin: { t: 10, r: 10, b: 40, l: 50 }, xaxis: axis(x), yaxis: axis(y) }, { ...CONFIG, displayModeBar: false });
    });
  }

  connectPlots() {
    const parallel = this.part("parallel"), scatter = this.part("scatter");
    parallel.on("plotly_restyle", () => {
      for (const { name, constraintrange: ranges } of parallel.data[0].dimensions) {
        this.brushes[Number(name)] = ranges?.length ? ranges : undefined;
      }
      this.update();
    });
    scatter.on("plotly_selected", (event) => event?.points.length && this.box(new Set(event.points.map((each) => each.customdata))));
    scatter.on("plotly_deselect", () => this.box(null));
    scatter.on("plotly_click", (event) => this.mark(event.points[0].customdata));
  }

  box(rows) {
    this.boxed = rows;
    return this.drawParallel().then(() => this.update());
  }

  mark(i) {
    this.marked = i === this.marked || this.kinds[i] !== "design" ? null : i;
    this.box(this.boxed).then(() => {
      const list = this.part("list"), row = list.querySelector(".marked");
      const offset = row ? row.getBoundingClientRect().top - list.getBoundingClientRect().top : 50;
      if (offset < 30 || offset > list.clientHeight - 30) list.scrollTop += offset - list.clientHeight / 2;
    });
  }

  update() {
    const isInside = (value, ranges) => !ranges || (Array.isArray(ranges[0]) ? ranges : [ranges]).some(([a, b]) => a <= value && value <= b);
    this.passes = (i) => this.positions.every((values, k) => isInside(values[i], this.brushes[k]));
    this.selected = this.designs.filter((i) => this.passes(i) && (!this.boxed || this.boxed.has(i)));
    if (this.sorted) {
      const { column, direction } = this.sorted, key = (i) => (typeof valueOf(column, i) === "number" ? valueOf(column, i) : column.values[i]);
      this.selected.sort((i, j) => direction * (key(i) - key(j)));
    }
    this.fillTable();
    return this.drawScatter();
  }

  get visible() {
    return this.part("others").checked ? this.all : this.designs;
  }

  hover(i) {
    const lines = this.plotted.filter((column) => column.axis && column.values[i] !== null).map((column) => `${column.name} = ${shown(valueOf(column, i))}`);
    return [...(this.kinds[i] === "design" ? [] : [this.kinds[i]]), ...lines, ...(this.messages[i] ? [this.messages[i]] : [])].map(plain).join("<br>");
  }

  // The designs and the bulk of the others. A few far-off evaluations must not squeeze the front into a corner.
  rangeOf(column, values) {
    if (column.levels) return [0, Math.max(column.levels.length - 1, 1)];
    const known = (rows) => rows.map((i) => values[i]).filter((each) => each !== null);
    const [least, most] = extent(known(this.visible)), [low, high] = this.designs.length ? extent(known(this.designs)) : [least, most];
    const reach = high > low ? (high - low) / 2 : Infinity;
    const range = column.bounds?.map((each) => (column.log ? Math.log10(each) : each)) ?? [Math.max(least, low - reach), Math.min(most, high + reach)];
    return range[0] < range[1] ? range : range.every(Number.isFinite) ? [range[0] - 0.5, range[1] + 0.5] : [0, 1];
  }

  drawParallel() {
    const rows = this.visible, kinds = Object.keys(COLOURS), hasFailures = rows.some((i) => this.kinds[i] === "failed");
    const letters = Math.max(8, Math.floor(this.part("parallel").clientWidth / this.axes.length / 7));
    this.positions = [];
    const dimensions = this.axes.map((column, k) => {
      const values = column.values.map((each) => (column.log && each !== null ? Math.log10(each) : each));
      const [low, high] = this.rangeOf(column, values), hasGap = hasFailures && column.role === "output", failed = low - (high - low) / 10;
      const label = (each) => tickLabel(column.log ? 10 ** each : each);
      const ticks = column.levels ? [...column.levels.keys()] : roundTicks(low, high, column);
      this.positions[k] = values.map((each, i) => (each === null || (hasGap && this.kinds[i] === "failed") ? failed : Math.min(Math.max(each, low), high)));
      return {
        name: String(k),
        label: plain(short(column.name, letters)) + ["", " \u2193", " \u2191"].at(column.sign),
        values: rows.map((i) => this.positions[k][i]),
        range: [hasGap ? failed : low, high],
        tickvals: [...(hasGap ? [failed] : []), ...ticks],
        ticktext: [...(hasGap ? ["failed"] : []), ...ticks.map((each) => (column.levels ? plain(short(column.levels[each], 12)) : label(each)))],
        constraintrange: this.brushes[k],
      };
    });
    const kindOf = (i) => (i === this.marked ? "marked" : this.kinds[i] === "design" && this.boxed && !this.boxed.has(i) ? "unselected" : this.kinds[i]);
    const colorscale = kinds.map((kind, k) => [k / (kinds.length - 1), COLOURS[kind]]);
    colorscale.splice(-1, 0, [(kinds.length - 1.2) / (kinds.length - 1), LAST_DESIGN]);
    const leading = this.columns.find((column) => column.sign).values, [least, most] = extent(this.designs.map((i) => leading[i]));
    const shade = (i) => (kindOf(i) === "design" ? (0.8 * (leading[i] - least)) / (most - least || 1) : 0);
    const line = { color: rows.map((i) => kinds.indexOf(kindOf(i)) + shade(i)), colorscale, cmin: 0, cmax: kinds.length - 1 };
    const trace = { type: "parcoords", dimensions, line, unselected: { line: { color: "#ddd", opacity: 0.25 } }, rangefont: { color: "rgba(0,0,0,0)" }, tickfont: { size: 11 }, labelfont: { size: 13 } };
    return Plotly.react(this.part("parallel"), [trace], { font: FONT, margin: { t: 50, b: 20, l: 90, r: 60 } }, { ...CONFIG, displayModeBar: false });
  }

  drawScatter() {
    const [x, y] = ["x", "y"].map((name) => this.plotted[this.part(name).value]), chosen = new Set(this.selected);
    const trace = (name, colour, rows, marker) => ({
      name, mode: "markers", hoverinfo: "text", customdata: rows, marker: { color: COLOURS[colour], size: 7, ...marker },
      x: rows.map((i) => x.values[i]), y: rows.map((i) => y.values[i]), hovertext: rows.map((i) => this.hovers[i]),
      unselected: { marker: { opacity: 1 } },
    });
    const others = (kind) => this.visible.filter((i) => this.kinds[i] === kind && this.passes(i) && x.values[i] !== null && y.values[i] !== null);
    const traces = [
      ...["dominated", "infeasible", "failed"].map((kind) => trace(kind, kind, others(kind), { size: 6, symbol: kind === "failed" ? "x" : "circle" })),
      trace("not selected", "unselected", this.designs.filter((i) => !chosen.has(i))),
      trace(this.noun, "design", this.selected),
      trace("marked", "marked", this.marked === null ? [] : [this.marked], { size: 12 }),
    ];
    const axis = (column) => {
      const [low, high] = this.rangeOf(column, column.values), margin = (high - low) / 20;
      return {
        title: { text: plain(short(column.name, 60)) + ["", " (minimised)", " (maximised)"].at(column.sign) },
        type: column.log ? "log" : "linear", range: [low - margin, high + margin], zeroline: false, automargin: true,
        ...(column.levels && { tickvals: [...column.levels.keys()], ticktext: column.levels.map((each) => plain(short(each, 20))) }),
      };
    };
    const layout = {
      font: FONT, margin: { t: 30, r: 10, b: 45, l: 60 }, xaxis: axis(x), yaxis: axis(y), dragmode: "select", hovermode: "closest",
      showlegend: true, legend: { orientation: "h", y: 1.01, yanchor: "bottom" }, uirevision: `${this.part("x").value} ${this.part("y").value}`,
      selectionrevision: Math.random(),
    };
    return Plotly.react(this.part("scatter"), traces, layout, CONFIG);
  }

  fillTable() {
    const table = this.part("table"), head = table.tHead.rows[0];
    head.replaceChildren(...this.listed.map((column) => {
      const cell = document.createElement("th"), button = cell.appendChild(document.createElement("button"));
      const direction = this.sorted?.column === column ? this.sorted.direction : 0;
      button.textContent = column.name;
      cell.ariaSort = ["none", "ascending", "descending"].at(direction);
      cell.onclick = () => {
        this.sorted = { column, direction: -direction || 1 };
        this.update();
      };
      return cell;
    }));
    table.tBodies[0].replaceChildren();
    for (const i of this.selected.filter((each, place) => place < MOST_ROWS || each === this.marked)) {
      const row = table.tBodies[0].insertRow();
      row.classList.toggle("marked", i === this.marked);
      row.onclick = () => this.mark(i);
      for (const column of this.listed) row.insertCell().textContent = shown(valueOf(column, i));
    }
    const listed = this.selected.length > MOST_ROWS ? `, ${MOST_ROWS} listed` : "";
    this.part("count").textContent = `${this.selected.length} of ${this.designs.length} ${this.noun} selected${listed}`;
  }

  save() {
    const rows = [this.columns.map((column) => column.name), ...this.selected.map((i) => this.columns.map((column) => valueOf(column, i)))];
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([rows.map((row) => row.map(csvCell).join(",") + "\n").join("")], { type: "text/csv" }));
    link.download = "designs.csv";
    link.click();
  }
}

document.querySelectorAll(".explorer:has(.data)").forEach((section) => new Explorer(section));
