// Feeds the pictures: the 3D view, the cameras, the alignment view and the plots.

import { Alignment, isVague } from "./alignment.js";
import { Camera } from "./camera.js";
import { DeckView } from "./deck-view.js";
import { byId, element, setText, showEach, veil } from "./dom.js";
import { History } from "./history.js";
import { paced } from "./pace.js";
import { makeCharts } from "./plots.js";

const PLOT_WAIT_MS = 400;
const ALIGNMENT_WAIT_MS = 60;
const SIGNS = { wait: "▲ ", fault: "✖ " };

export class Views {
  #scene;
  #orders;
  #cameras;
  #charts;
  #deck = null;
  #alignment = new Alignment();
  #history = new History();
  #tick;
  #drawCharts = paced(
    () => this.#charts.forEach((chart) => chart.draw(this.#history.samples, this.#tick.now_s)),
    PLOT_WAIT_MS,
  );
  #drawAlignment = paced(
    () => this.#alignment.draw(this.#scene, this.#tick.frame.pose, this.#history.samples, this.#tick.frame.gnc.load === "landed"),
    ALIGNMENT_WAIT_MS,
  );

  constructor(scene, link, orders) {
    [this.#scene, this.#orders] = [scene, orders];
    this.#cameras = {
      payload: new Camera("payload", scene.job.words.load, link),
      target: new Camera("target", scene.job.words.target, link),
    };
    byId("block-key").hidden = !scene.job.block_radius_m;
    this.#charts = makeCharts(scene, () => this.#tick && this.#drawCharts());
    try {
      this.#deck = new DeckView(scene, (x, y) => orders.aimAt(x, y));
    } catch (error) {
      console.warn(error); // The crane can be driven without it.
    }
  }

  /** The station sends its whole history again on a new connection. */
  reconnected() {
    this.#history.clear();
  }

  /** Takes what is sent only once. */
  receive(tick) {
    const { frame } = (this.#tick = tick);
    this.#history.add(frame, tick.now_s - this.#scene.history_s);
    if (frame.map.blocks || frame.map.condition === "none") this.#deck?.setMap(frame.map.blocks ?? undefined);
    for (const [name, camera] of Object.entries(this.#cameras))
      camera.receive(frame.cameras[name], this.#scene.cameras[name]);
    this.#deck?.show(frame, this.#orders.goal);
    this.#drawAlignment();
    this.#drawCharts();
  }

  show({ frame, inControl }) {
    const [{ pose, gnc, cameras }, { words }] = [frame, this.#scene.job];
    const pictures = Object.values(cameras).some((camera) => camera.condition !== "none");
    byId("views").classList.toggle("no-cameras", !pictures);
    for (const [name, camera] of Object.entries(this.#cameras)) camera.show(cameras[name], inControl);

    const stale = ["stale", "invalid"].includes(gnc.condition);
    const cover = (view, missing) => veil(view, stale ? "STALE: no word from the controller" : missing, stale);
    cover(byId("scene"), this.#deck ? "" : "No 3D view: this browser has no WebGL.");
    const unseen = !pose.bottom_m ? words.load : pose.target_m ? null : words.target;
    if (!stale && !unseen && isVague(this.#scene, pose)) veil(byId("alignment"), "Too uncertain to show", true);
    else if (pose.hook_m && !pose.bottom_m) cover(byId("alignment"), "The hook is empty.");
    else cover(byId("alignment"), unseen ? `The ${unseen} has not been seen.` : "");
    for (const chart of this.#charts) cover(chart.view, "");
    setText(byId("position"), describePosition(frame, words));
    const fillGauge = (line, { text, level }) => setText(line, `${SIGNS[level] ?? ""}${text}`, level);
    showEach(byId("gauges"), frame.gauges, () => element("li"), fillGauge);
    setText(byId("attitude"), describeShip(frame, this.#history.samples.at(-1)));
  }
}

function describeShip({ ship }, sample) {
  if (!ship) return "The ship is drawn level: its motion is not known";
  if (sample?.roll_deg == null) return "";
  const signed = (value, digits) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`;
  return `Roll ${signed(sample.roll_deg, 1)}°  Pitch ${signed(sample.pitch_deg, 1)}°  Heave ${signed(sample.heave_m, 2)} m`;
}

function describePosition({ pose: { bottom_m: bottom, drives, target_m: target, hook_m: hook, in_tube: inTube }, map, measured }, words) {
  return [
    bottom && !inTube && !measured.payload && `▲ The ${words.load} is not seen: drawn from the model`,
    target && !inTube && !measured.target && `▲ The ${words.target} is drawn where it was last seen`,
    hook && "▲ The empty hook is not seen: it is drawn hanging plumb",
    map.condition === "stale" && "✖ The map is stale",
    bottom && `Bottom ${bottom.map((value, axis) => `${"xyz"[axis]} ${value.toFixed(2)}`).join("  ")} m`,
    drives.join("  "),
  ]
    .filter(Boolean)
    .join("\n");
}
