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
const chartsFor = ({ payload, job: { words, target, length_unit: unit } }) => [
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

function verticalRange({ least, zero, closesIn }, plot, low, high) {
  [low, high] = [low ?? 0, high ?? 0];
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

  constructor(spec, spanS) {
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
    byId("plots").append(this.view);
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

export const makeCharts = (scene) => chartsFor(scene).map((spec) => new Chart(spec, scene.history_s));
