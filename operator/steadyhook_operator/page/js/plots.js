// The strip charts. Lines differ by their dashes as well as their colours.

import uPlot from "../vendor/uplot.min.js";
import { byId, colour, element, onResize, remPx, setText } from "./dom.js";
import { capital } from "./format.js";

const STYLES = [
  { name: "payload", pattern: "plain", dash: [] },
  { name: "accent", pattern: "dashed", dash: [6, 4] },
  { name: "text", pattern: "dotted", dash: [2, 3] },
];

const inUnit = ({ name, size, digits }, leastM) => ({ unit: name, scale: 1 / size, digits, least: leastM / size });

/** `least` is the smallest span of the vertical axis, so that noise does not fill it. */
const ofTheJob = ({ payload, job: { words, target, length_unit: unit } }) => [
  {
    title: `${capital(words.load)}'s height`,
    unit: "m",
    digits: 2,
    least: payload.length_m / 6,
    lines: { Bottom: "height_m", Aim: "reference_m" },
  },
  {
    title: `Room at the ${words.surface}`,
    ...inUnit(unit, 0.3 * Math.min(target.size_m[0], target.size_m[1])),
    zero: true,
    closesIn: true, // Earlier, large values would hide how it compares with the margin near the receptacle.
    lines: { Room: "barrier_m", Needed: "margin_m" },
  },
  { title: "Swing", unit: "°", digits: 1, least: 2, zero: true, lines: { Angle: "swing_deg" } },
  { title: "Ship's tilt", unit: "°", digits: 1, least: 2, zero: true, lines: { Roll: "roll_deg", Pitch: "pitch_deg" } },
  {
    title: "Ship's travel",
    ...inUnit(unit, 20 * 10 ** -unit.digits * unit.size),
    zero: true,
    lines: { Heave: "heave_m", Sway: "sway_m", Surge: "surge_m" },
  },
];

/** `levels` are limits, which are drawn as lines and are always in view. */
function ofTheCrane({ drives, limits }) {
  const eitherWay = (size) => [-size, size];
  const speeds = drives.map(({ name, rate, speed_unit: unit }) => ({
    title: capital(name),
    ...inUnit(unit, rate),
    levels: eitherWay(rate / unit.size),
    lines: { Speed: `${name}_rate` },
  }));
  const lead = (name, size) => ({
    title: `${capital(name)}-lead`,
    unit: "°",
    digits: 1,
    least: 2,
    zero: true,
    levels: size ? eitherWay(size) : [],
    lines: { Wire: `${name}_lead_deg` },
  });
  const tensions = [limits.least_tension_ratio, limits.tension_ratio];
  return [
    ...speeds,
    lead("off", limits.off_lead_deg),
    lead("side", limits.side_lead_deg),
    { title: "Tension", unit: "weights", digits: 2, least: 1, zero: true, levels: tensions, lines: { Winch: "tension_ratio" } },
  ];
}

function drawLevels({ levels = [] }, plot) {
  const { ctx: context, bbox: box } = plot;
  context.save();
  Object.assign(context, { strokeStyle: colour("fault"), lineWidth: devicePixelRatio });
  context.setLineDash([]);
  context.beginPath();
  for (const y of levels.map((level) => plot.valToPos(level, "y", true))) {
    context.moveTo(box.left, y);
    context.lineTo(box.left + box.width, y);
  }
  context.stroke();
  context.restore();
}

function verticalRange({ least, zero, closesIn, levels = [] }, plot, low, high) {
  [low, high] = [Math.min(low ?? 0, ...levels), Math.max(high ?? 0, ...levels)];
  if (closesIn)
    high = Math.min(high, 4 * least + 2 * Math.max(...plot.data.slice(1).map((line) => line.at(-1) ?? Infinity)));
  if (zero) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
  const shortfall = Math.max(least - (high - low), 0);
  const below = zero && low === 0 ? 0 : shortfall / 2;
  return uPlot.rangeNum(low - below, high + shortfall - below, 0.1, true);
}

class Chart {
  #spec;
  #plot;
  #keys;

  constructor(spec, spanS, row) {
    this.#spec = spec;
    const stage = element("div", "stage", element("p", "veil"));
    const styles = STYLES.slice(0, Object.keys(spec.lines).length);
    this.#keys = styles.map(({ name, pattern }) => {
      const key = element("li", pattern);
      key.style.setProperty("--key", colour(name));
      return key;
    });
    const title = element("h2", "", spec.title, element("span", "aside", spec.unit));
    this.view = element("section", "view", title, element("ul", "legend", ...this.#keys), stage);
    row.append(this.view);
    const rem = remPx();
    const axis = {
      stroke: colour("dim"),
      font: `${Math.round(0.8 * rem)}px sans-serif`,
      grid: { stroke: colour("line"), width: 1 },
      ticks: { show: false },
      gap: 3,
    };
    const options = {
      width: 100,
      height: 100,
      padding: [8, rem, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      hooks: { drawAxes: [(plot) => drawLevels(spec, plot)] },
      scales: {
        x: { time: false, range: [-spanS, 0] },
        y: { range: (...limits) => verticalRange(spec, ...limits) },
      },
      axes: [
        { ...axis, size: 1.4 * rem, space: 3 * rem, values: (_, ticks) => ticks.map((t) => (t ? `${t} s` : "now")) },
        { ...axis, size: 2.7 * rem, space: 1.6 * rem },
      ],
      series: [
        {},
        ...styles.map(({ name, dash }) => ({ stroke: colour(name), dash, width: 1.5, points: { show: false } })),
      ],
    };
    this.#plot = new uPlot(options, [[], ...styles.map(() => [])], stage);
    onResize(stage, (width, height) => this.#plot.setSize({ width, height }));
  }

  draw(samples, nowS) {
    if (this.view.parentElement.hidden) return;
    const { lines, digits, scale = 1 } = this.#spec;
    const columns = Object.values(lines).map((field) =>
      samples.map((s) => (s[field] == null ? null : s[field] * scale)),
    );
    this.#plot.setData([samples.map((sample) => sample.t_s - nowS), ...columns]);
    Object.keys(lines).forEach((label, index) => {
      setText(this.#keys[index], `${label} ${columns[index].at(-1)?.toFixed(digits) ?? "–"}`);
    });
  }
}

/** One row of charts is shown at a time. `changed` is called when it is another. */
export function makeCharts(scene, changed) {
  const tabs = [...document.querySelectorAll("[data-plots]")];
  const rowOf = (tab) => byId(`${tab.dataset.plots}-plots`);
  const choose = (chosen) => {
    for (const tab of tabs) [tab.ariaPressed, rowOf(tab).hidden] = [tab === chosen, tab !== chosen];
    changed();
  };
  for (const tab of tabs) tab.addEventListener("click", () => choose(tab));
  const specs = { job: ofTheJob(scene), crane: ofTheCrane(scene) };
  return tabs.flatMap((tab) => specs[tab.dataset.plots].map((spec) => new Chart(spec, scene.history_s, rowOf(tab))));
}
