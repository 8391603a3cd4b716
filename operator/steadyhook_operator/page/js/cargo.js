// A box in its slings, and the marked area that it lands on.

import * as THREE from "../vendor/three.min.js";
import { colour } from "./dom.js";
import { block, flat, lit } from "./shapes.js";

/** From the centre of its underside, with z up to the hook. */
export function slungBox([length, width, height], hookHeight) {
  const [x, y] = [length / 2, width / 2];
  const hook = new THREE.Vector3(0, 0, hookHeight);
  const legs = [-x, x].flatMap((cornerX) => [-y, y].flatMap((cornerY) => [new THREE.Vector3(cornerX, cornerY, height), hook]));
  const slings = new THREE.BufferGeometry().setFromPoints(legs);
  return new THREE.Group().add(
    block([-x, -y, 0], [x, y, height], lit("payload")),
    new THREE.LineSegments(slings, new THREE.LineBasicMaterial({ color: colour("steel") })),
  );
}

/** A painted border about the area's centre. */
export function markedArea([length, width]) {
  const [x, y, stripe] = [length / 2, width / 2, 0.06 * Math.min(length, width)];
  const paint = (low, high) => block([...low, 0], [...high, stripe / 6], flat("boom"));
  return new THREE.Group().add(
    paint([-x, -y], [x, stripe - y]),
    paint([-x, y - stripe], [x, y]),
    paint([-x, -y], [stripe - x, y]),
    paint([x - stripe, -y], [x, y]),
  );
}
