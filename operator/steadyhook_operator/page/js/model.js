// The things in the 3D view, and how they follow a frame. All but the sea are in the deck frame.

import * as THREE from "../vendor/three.min.js";
import { markedArea, slungBox } from "./cargo.js";
import { colour } from "./dom.js";
import { UP, block, flat, label, lit, place, polyline, rod, span, trace, turned, vector } from "./shapes.js";
import { BEHIND, ON_DECK, hull, sea } from "./ship.js";

export class Model {
  root = new THREE.Scene();
  deck = new THREE.Group();
  #world = new THREE.Group();
  #deckPose = new THREE.Matrix4();
  #vessels = [new THREE.Group(), new THREE.Group()]; // Ours, and one that the target may ride.
  #site = new THREE.Group(); // What the target stands on, about its foot.
  #hulls = null;
  #scene;
  #parts;
  #members;
  #others;
  #map = new THREE.Group();
  #mapStyles = {
    occupied: [new THREE.BoxGeometry().translate(0, 0, 0.5), lit("occupied"), 0],
    known: [new THREE.PlaneGeometry(), flat("deck", ON_DECK), 1],
    swept: [new THREE.BoxGeometry().translate(0, 0, 0.5), flat("occupied", { ...ON_DECK, transparent: true, opacity: 0.15 }), 0],
  };

  constructor(scene) {
    const { span_m: reach, payload, receptacle, job } = (this.#scene = scene);
    const cone = job.target.size_m[0] / 2;
    const glass = {
      transparent: true,
      opacity: 0.22,
      side: THREE.DoubleSide,
      depthWrite: false,
      forceSinglePass: true,
    };
    const line = (name) => new THREE.LineBasicMaterial({ color: colour(name) });
    const dashed = (name, size) => new THREE.LineDashedMaterial({ color: colour(name), dashSize: size, gapSize: size });
    const marking = (name) =>
      job.target.round ? turned(job.funnel_m, lit(name, { side: THREE.DoubleSide })) : markedArea(job.target.size_m);
    const fine = Math.min(payload.diameter_m, reach / 60); // The size of dashes and markers.
    this.#parts = {
      tether: polyline(line("steel")),
      payload: job.load.round ? rod(job.load.size_m[0] / 2, lit("payload")) : slungBox(job.load.size_m, payload.length_m),
      block: new THREE.Mesh(new THREE.SphereGeometry(job.block_radius_m, 12, 8), lit("hook")),
      hook: new THREE.Mesh(
        new THREE.TorusGeometry(payload.diameter_m, payload.diameter_m / 3, 8, 16, 1.5 * Math.PI)
          .rotateZ(Math.PI / 2)
          .translate(0, -payload.diameter_m, 0)
          .rotateX(Math.PI / 2)
          .rotateZ(Math.PI / 2),
        lit("hook"),
      ),
      plumb: polyline(dashed("dim", fine / 4)),
      target: job.lands ? marking("steel") : new THREE.Group().add(marking("steel"), turned(scene.surface_m, lit("surface", glass))),
      box: new THREE.LineSegments(new THREE.EdgesGeometry(new THREE.BoxGeometry()), line("free-box")),
      bottomPath: polyline(line("payload-path")),
      tipPath: polyline(line("boom-path")),
      route: polyline(dashed("route", fine)),
      goal: new THREE.Mesh(new THREE.OctahedronGeometry(1.5 * fine), flat("text", { wireframe: true })),
    };
    this.#others = scene.lips_m.map((lip, index) => {
      const other = marking("dim");
      other.position.set(...lip);
      if (scene.lips_m.length === 1) return other; // It is drawn only once it has been seen.
      this.deck.add(other, label(`${index + 1}`, 2 * cone, [lip[0], lip[1] - 3 * cone, lip[2] + cone]));
      return other;
    });
    this.#members = scene.members.map((member) => rod(member.diameter_m / 2, lit(member.is_beam ? "boom" : "steel")));
    const sun = new THREE.DirectionalLight("white", 1.8);
    sun.position.set(-1, -2, 3);
    const [size, out] = [0.09 * reach, 0.3 * reach];
    this.setMap();
    const foot = this.#site.position.set(receptacle.position_m[0], receptacle.position_m[1], scene.floor_m);
    const structure = new THREE.Group();
    structure.position.sub(foot);
    scene.structure.forEach(({ min_m: low, max_m: high }, index) => structure.add(block(low, high, lit(index ? "house" : "deck", BEHIND))));
    this.#site.add(this.#vessels[1], structure);
    this.deck.add(this.#vessels[0], this.#site, ...this.#members, this.#map, ...Object.values(this.#parts));
    this.deck.add(label("+x", size, [out, 0, size / 2]), label("+y", size, [0, 2.5 * out, size / 2]));
    this.#world.add(sea(reach, scene.floor_m));
    this.deck.matrixAutoUpdate = this.#world.matrixAutoUpdate = false;
    this.root.background = new THREE.Color(colour("sky"));
    this.root.add(new THREE.AmbientLight("white", 1.3), sun, this.deck, this.#world);
  }

  /** Either the ship moves in a still world, or the world moves round a still ship. */
  fixTo(frameName) {
    this.deck.matrix.identity();
    this.#world.matrix.identity();
    if (frameName === "world") this.deck.matrix.copy(this.#deckPose);
    else this.#world.matrix.copy(this.#deckPose).invert();
    this.root.updateMatrixWorld(true);
  }

  follow({ pose, box, ship }, goal) {
    if (ship?.position_m && ship.tilt_rad) {
      this.#deckPose.makeRotationFromEuler(new THREE.Euler(...ship.tilt_rad, 0, "ZYX")).setPosition(...ship.position_m);
    } else this.#deckPose.identity();
    const parts = this.#parts;
    const { tip_m: tip, top_m: top, bottom_m: bottom, hook_m: hook } = pose;
    this.#members.forEach((member, index) => span(member, ...(pose.members_m[index] ?? [])));
    span(parts.payload, bottom, top);
    if (!this.#scene.job.load.round) parts.payload.rotateZ(pose.yaw_rad ?? 0).scale.z = 1;
    trace(parts.tether, tip && (hook ?? top) ? [tip, hook ?? top] : []);
    place(parts.hook, hook);
    place(parts.block, pose.block_m);
    this.#others.forEach((other, index) => (other.visible = index !== pose.receptacle));
    const lowest = hook ?? bottom;
    trace(parts.plumb, lowest ? [lowest, [lowest[0], lowest[1], Math.min(this.#scene.floor_m, 0)]] : []);
    place(parts.target, pose.target_m);
    parts.target.quaternion.setFromUnitVectors(UP, pose.target_axis ? vector(pose.target_axis).normalize() : UP);
    parts.target.rotateZ(pose.target_yaw_rad ?? 0);
    const { receptacle, floor_m: floor } = this.#scene;
    if (pose.target_m && receptacle.moves) {
      const { position, quaternion } = this.#site;
      quaternion.copy(parts.target.quaternion);
      position.set(0, 0, floor - receptacle.position_m[2]).applyQuaternion(quaternion).add(parts.target.position);
    }
    place(parts.box, box && box[0].map((low, axis) => (low + box[1][axis]) / 2));
    if (box) parts.box.scale.subVectors(vector(box[1]), vector(box[0]));
    trace(parts.bottomPath, pose.predicted_bottom_m);
    trace(parts.tipPath, pose.predicted_tip_m);
    trace(parts.route, pose.route_m);
    place(parts.goal, goal);
  }

  #setHulls(hulls) {
    if (this.#hulls === JSON.stringify(hulls)) return;
    this.#hulls = JSON.stringify(hulls);
    hulls.forEach((size, index) => {
      this.#vessels[index].traverse((part) => part.geometry?.dispose());
      this.#vessels[index].clear().add(hull(this.#scene.span_m, size, this.#scene.floor_m * (index ? -1 : 1), index ? "other-hull" : "hull"));
    });
  }

  /** `blocks` has a list for each kind of cell. With none, only what the configuration describes is left. */
  setMap({ hulls, ...blocks } = this.#scene.unmapped) {
    this.#setHulls(hulls);
    for (const old of [...this.#map.children]) old.removeFromParent().dispose();
    const matrix = new THREE.Matrix4();
    for (const [kind, list] of Object.entries(blocks)) {
      const [geometry, material, renderOrder] = this.#mapStyles[kind];
      const mesh = Object.assign(new THREE.InstancedMesh(geometry, material, list.length), { renderOrder });
      list.forEach(([x, y, x2, y2, top, foot = 0], index) => {
        mesh.setMatrixAt(index, matrix.makeScale(x2 - x, y2 - y, top - foot).setPosition((x + x2) / 2, (y + y2) / 2, foot));
      });
      if (list.length) this.#map.add(mesh);
    }
  }
}
