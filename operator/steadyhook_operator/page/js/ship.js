// A schematic ship, and the sea and sky round it. The station sizes the hulls, in hulls.py.

import * as THREE from "../vendor/three.min.js";
import { colour } from "./dom.js";
import { block, flat, lit } from "./shapes.js";

// In spans of the crane.
const FREEBOARD = 0.16;
const FORECASTLE = 1.7;
export const HORIZON = 400;

export const BEHIND = { polygonOffset: true, polygonOffsetFactor: 2, polygonOffsetUnits: 2 }; // What is painted on it wins.
// What is painted on the deck stops at its edge.
const MARKS_DECK = { stencilWrite: true, stencilRef: 1, stencilZPass: THREE.ReplaceStencilOp };
export const ON_DECK = { stencilWrite: true, stencilRef: 1, stencilFunc: THREE.EqualStencilFunc, depthWrite: false };

/** With x forward, y to port and the deck at z = 0, between these two sides. */
function vessel(reach, [right, left], [aft, house], hatch, lower, paint) {
  const [beam, middle, bow, depth] = [left - right, (left + right) / 2, house + FORECASTLE * reach, 2.2 * FREEBOARD * reach + lower];
  const shoulder = house + 0.5 * reach;
  const outline = new THREE.Shape()
    .moveTo(aft, right)
    .lineTo(shoulder, right)
    .quadraticCurveTo(bow - 0.4 * reach, right, bow, middle)
    .quadraticCurveTo(bow - 0.4 * reach, left, shoulder, left)
    .lineTo(aft, left)
    .closePath();
  if (hatch) outline.holes.push(new THREE.Path(hatch.map((corner) => new THREE.Vector2(...corner))));
  const slab = (top, thickness, materials) => {
    const geometry = new THREE.ExtrudeGeometry(outline, { depth: thickness, bevelEnabled: false, curveSegments: 8 });
    return new THREE.Mesh(geometry.translate(0, 0, top - thickness), materials);
  };
  const band = 0.55 * FREEBOARD * reach; // Its lower edge makes the hull's rise and fall easy to see against the water.
  const storey = (level, share, material, height = 0.13) =>
    block(
      [house + 0.04 * level * reach, middle - (share * beam) / 2, 0.13 * level * reach],
      [house + (0.7 - 0.03 * level) * reach, middle + (share * beam) / 2, (0.13 * level + height) * reach],
      material,
    );
  return new THREE.Group().add(
    slab(0, band, [flat("unseen", { ...BEHIND, ...MARKS_DECK }), lit(paint)]),
    slab(-band, depth - band, lit("bilge")),
    storey(0, 0.7, lit("house")),
    storey(1, 0.6, lit("house")),
    storey(2, 0.5, lit("stage"), 0.065),
    storey(2.5, 0.56, lit("house"), 0.03),
    block([house + 0.35 * reach, middle - 0.01 * reach, 0], [house + 0.37 * reach, middle + 0.01 * reach, 0.6 * reach], lit("house")),
  );
}

function grid(reach, [right, left], [aft, house]) {
  const cell = 10 ** Math.round(Math.log10(reach / 2)) / 2;
  const ends = [];
  for (let x = Math.ceil(aft / cell) * cell; x < house; x += cell) ends.push(x, right, 0, x, left, 0);
  for (let y = Math.ceil(right / cell) * cell; y < left; y += cell) ends.push(aft, y, 0, house, y, 0);
  return Object.assign(segments(ends, "grid"), { renderOrder: 2 });
}

function segments(ends, name) {
  const geometry = new THREE.BufferGeometry().setAttribute("position", new THREE.Float32BufferAttribute(ends, 3));
  return new THREE.LineSegments(geometry, new THREE.LineBasicMaterial({ color: colour(name), depthWrite: false }));
}

/** `other` is the height of the other deck above this one. The higher hull is deeper, so that both float. */
export function hull(reach, { heading_rad: heading, sides_m: sides, ends_m: ends, hatch_m: hatch }, other, paint) {
  return vessel(reach, sides, ends, hatch, Math.max(-other, 0), paint).add(grid(reach, sides, ends)).rotateZ(heading);
}

/** Level and still, in the world frame: the waves are not measured. The ripples give the eye something fixed. */
export function sea(reach, floor) {
  const water = new THREE.Mesh(new THREE.CircleGeometry(HORIZON * reach, 24), flat("water"));
  const ends = [];
  for (let index = 0; index < 700; index++) {
    const [radius, angle] = [0.5 * reach * Math.sqrt(index + 4), index * 2.39996]; // A sunflower's even scatter.
    const [x, y, half] = [radius * Math.cos(angle), radius * Math.sin(angle), reach * (0.04 + 0.02 * (index % 4))];
    ends.push(x - half, y + half / 2, 0.004 * reach, x + half, y - half / 2, 0.004 * reach);
  }
  const made = new THREE.Group().add(water, Object.assign(segments(ends, "ripple"), { renderOrder: 2 }));
  made.position.z = Math.min(-FREEBOARD * reach, floor - 0.6 * FREEBOARD * reach);
  return made;
}
