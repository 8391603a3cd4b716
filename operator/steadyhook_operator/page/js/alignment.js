// The payload's bottom over the receptacle, from above, with its uncertainty. Deck x is up and deck y is left.

import { Sheet, byId, colour, remPx, setText } from "./dom.js";
import { capital, length } from "./format.js";

const SIGMAS_95 = Math.sqrt(-2 * Math.log(0.05)); // In two dimensions.
const TRAIL_S = 2;

/** The half axes of the 95% region, and the angle of the longer from deck x. */
function ellipse([xx, xy, yy]) {
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const [major, minor] = [mean + spread, mean - spread].map((v) => SIGMAS_95 * Math.sqrt(Math.max(v, 0)));
  return { major, minor, angle: Math.atan2(2 * xy, xx - yy) / 2 };
}

/** True when the uncertainty is wider than the cone, so that the picture says nothing. */
export const isVague = ({ receptacle }, { covariance_xy_m2: covariance, in_tube: inTube }) =>
  !inTube && Boolean(covariance) && ellipse(covariance).major > receptacle.cone_diameter_m;

export class Alignment {
  #sheet = new Sheet(byId("alignment").querySelector("canvas"), () => {});
  #context;
  #pxPerM = 1;

  draw(scene, pose, samples, landed) {
    const context = (this.#context = this.#sheet.clear());
    const { bottom_m: bottom, target_m: target, covariance_xy_m2: covariance, in_tube: inTube } = pose;
    const figures = byId("alignment-figures");
    if (!bottom || !target) return setText(figures, "");
    const { width, height } = this.#sheet;
    const { words, load, target: mouth, funnel_m: funnel } = scene.job;
    const sides = mouth.size_m.slice(0, 2);
    const half = Math.max(...sides) / 2;
    const radiusPx = Math.max(Math.min(width, height) / 2 - 4, 1);
    const relative = ([x, y]) => [x - target[0], y - target[1]];
    const distance = Math.hypot(...relative(bottom));
    const play = (scene.receptacle.tube_diameter_m - scene.payload.diameter_m) / 2;
    const offset = relative(bottom).map((part) => (inTube && distance > play ? (part * play) / distance : part));
    const region = !inTube && covariance && ellipse(covariance);
    this.#pxPerM = radiusPx / (1.15 * half);
    context.font = `${0.85 * remPx()}px sans-serif`;
    this.#labelCorners(mouth.round ? `⌀ ${length(2 * half)}` : sides.map(length).join(" × "), capital(words.load));
    context.translate(width / 2, height / 2);

    this.#shape([0, 0], mouth, pose.target_yaw_rad, mouth.round ? "steel" : "boom", 0.08);
    if (funnel.length) this.#circle([0, 0], funnel.at(-1)[0], "steel", 0.18);
    this.#line(
      [
        [-half, 0],
        [half, 0],
      ],
      "line",
    );
    this.#line(
      [
        [0, -half],
        [0, half],
      ],
      "line",
    );
    const newest = samples.at(-1)?.t_s;
    this.#line(
      samples.filter((s) => !inTube && s.offset_m && s.t_s > newest - TRAIL_S).map((s) => s.offset_m),
      "dim",
    );
    this.#line(pose.predicted_bottom_m.map(relative), "payload-path", [4, 3]);
    if (Math.hypot(...offset) * this.#pxPerM > radiusPx) this.#arrow(offset, radiusPx);
    this.#shape(offset, load, pose.yaw_rad, "payload", 0.25);
    if (region) this.#uncertainty(offset, region);

    const above = bottom[2] - target[2];
    const doubt = region ? ` ± ${length(region.major)} (95%)` : "";
    const aside = inTube ? capital(words.down) : `${length(distance)}${doubt} off the ${words.centre}`;
    const level = `${length(Math.abs(above))} ${above < 0 ? "below" : "above"} the ${words.level}`;
    setText(figures, `${aside}\n${scene.job.lands && landed ? capital(words.down) : level}`);
  }

  #toScreen([x, y]) {
    return [-y * this.#pxPerM, -x * this.#pxPerM];
  }

  #paint(path, name, fill = 0, dash = []) {
    const context = Object.assign(this.#context, {
      strokeStyle: colour(name),
      fillStyle: colour(name),
      lineWidth: 1.5,
    });
    context.globalAlpha = fill;
    if (fill) context.fill(path);
    context.globalAlpha = 1;
    context.setLineDash(dash);
    context.stroke(path);
  }

  #circle(centre, radius, name, fill) {
    const path = new Path2D();
    path.arc(...this.#toScreen(centre), radius * this.#pxPerM, 0, 2 * Math.PI);
    this.#paint(path, name, fill);
  }

  #shape([x, y], { round, size_m: [along, across] }, yaw, name, fill) {
    if (round) return this.#circle([x, y], along / 2, name, fill);
    const [cosine, sine] = [Math.cos(yaw ?? 0), Math.sin(yaw ?? 0)];
    const path = new Path2D();
    for (const [a, b] of [[1, 1], [1, -1], [-1, -1], [-1, 1]]) {
      const [u, v] = [(a * along) / 2, (b * across) / 2];
      path.lineTo(...this.#toScreen([x + u * cosine - v * sine, y + u * sine + v * cosine]));
    }
    path.closePath();
    this.#paint(path, name, fill);
  }

  #line(points, name, dash) {
    const path = new Path2D();
    for (const point of points) path.lineTo(...this.#toScreen(point));
    this.#paint(path, name, 0, dash);
  }

  #uncertainty(centre, { major, minor, angle }) {
    const path = new Path2D();
    const [x, y] = this.#toScreen([Math.cos(angle), Math.sin(angle)]);
    path.ellipse(
      ...this.#toScreen(centre),
      major * this.#pxPerM,
      minor * this.#pxPerM,
      Math.atan2(y, x),
      0,
      2 * Math.PI,
    );
    this.#paint(path, "accent", 0.45);
  }

  /** Points at a payload that is out of the picture. */
  #arrow(offset, radiusPx) {
    const [x, y] = this.#toScreen(offset);
    const place = new DOMMatrix().rotateFromVector(x, y).translate(radiusPx, 0);
    const path = new Path2D();
    path.addPath(new Path2D("M0 0 L-16 8 L-16 -8 Z"), place);
    this.#paint(path, "payload", 1);
  }

  #labelCorners(size, load) {
    const { width, height } = this.#sheet;
    const label = (text, name, textAlign, textBaseline) =>
      Object.assign(this.#context, { fillStyle: colour(name), textAlign, textBaseline }).fillText(
        text,
        textAlign === "left" ? 4 : width - 4,
        textBaseline === "top" ? 4 : height - 4,
      );
    label("↑ x  ← y", "dim", "left", "top");
    label(size, "dim", "right", "top");
    label(`○ ${load}`, "payload", "left", "bottom");
    label("● Likely centre", "accent", "right", "bottom");
  }
}
