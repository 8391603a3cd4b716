// The 3D view: its camera, its pointer and its drawing.

import * as THREE from "../vendor/three.min.js";
import { byId, onResize } from "./dom.js";
import { Model } from "./model.js";
import { paced } from "./pace.js";
import { HORIZON } from "./ship.js";

const SHORTEST_WAIT_MS = 30;

export class DeckView {
  #scene;
  #model;
  #renderer;
  #camera;
  #orbit;
  #target = null;
  #fixedTo;
  #newSize = null; // Resizing blanks the canvas, so it waits for the next drawing.
  #redraw = paced(() => this.#render(), SHORTEST_WAIT_MS);

  /** `picked(x, y)` is called for a double click on the deck. Throws when the browser has no WebGL. */
  constructor(scene, picked) {
    const canvas = byId("scene").querySelector("canvas");
    const reach = scene.span_m;
    this.#scene = scene;
    this.#renderer = new THREE.WebGLRenderer({ canvas, antialias: true, stencil: true });
    this.#model = new Model(scene);
    this.#camera = new THREE.PerspectiveCamera(40, 1, reach / 40, 2 * HORIZON * reach);
    this.#camera.up.set(0, 0, 1);
    this.#orbit = new THREE.OrbitControls(this.#camera, canvas);
    Object.assign(this.#orbit, { maxPolarAngle: Math.PI / 2, minDistance: reach / 20, maxDistance: reach * 10 });
    this.#orbit.addEventListener("change", this.#redraw);
    onResize(canvas.parentElement, (width, height) => {
      this.#newSize = [width, height, Math.min(devicePixelRatio, 2)];
      Object.assign(this.#camera, {
        aspect: width / height,
        zoom: Math.min(width / height / 1.3, 1),
      }).updateProjectionMatrix();
      this.#redraw();
    });
    for (const button of document.querySelectorAll("[data-look]")) {
      button.addEventListener("click", () => this.#look(button.dataset.look));
    }
    canvas.addEventListener("dblclick", ({ offsetX, offsetY }) => {
      const caster = new THREE.Raycaster();
      const pointer = { x: (2 * offsetX) / canvas.clientWidth - 1, y: 1 - (2 * offsetY) / canvas.clientHeight };
      caster.setFromCamera(pointer, this.#camera);
      const ray = caster.ray.applyMatrix4(this.#model.deck.matrix.clone().invert());
      const hit = ray.intersectPlane(new THREE.Plane(this.#camera.up), new THREE.Vector3());
      if (hit) picked(hit.x, hit.y);
    });
    this.#look("crane");
  }

  setMap(blocks) {
    this.#model.setMap(blocks);
  }

  show(frame, goal) {
    this.#target = frame.pose.target_m;
    this.#model.follow(frame, goal);
    this.#redraw();
  }

  /** The first two look from beside the boom, which would otherwise hide the payload. */
  #look(name) {
    const { span_m: reach, working_height_m: top, payload, receptacle, structure } = this.#scene;
    const [x, y, z] = this.#target ?? receptacle.position_m;
    const beside = structure.length > 1 ? [-0.8, -0.52, 0.3] : null; // More from behind the crane, or a tower would hide the target.
    const [centre, direction, distance] = {
      crane: [[0.55 * x, 0.55 * y, Math.max(0.17 * reach, 0.35 * top)], beside ?? [receptacle.moves ? -0.25 : -0.5, -0.87, 0.22], Math.max(2.5 * reach, 3 * top)],
      target: [[x, y, z + 0.2 * payload.length_m], beside ?? [-0.6, -0.8, 0.4], 3 * payload.length_m],
      above: [[0.6 * x, 0.6 * y, 0], [-0.001, 0, 1], Math.max(2.4 * reach, 1.6 * reach + top)],
    }[name];
    this.#fixedTo = name === "crane" ? "world" : "deck";
    this.#model.fixTo(this.#fixedTo);
    for (const button of document.querySelectorAll("[data-look]")) button.ariaPressed = button.dataset.look === name;
    this.#orbit.target.set(...centre);
    this.#camera.position
      .set(...direction)
      .setLength(distance)
      .add(this.#orbit.target);
    this.#orbit.update();
    this.#camera.updateMatrixWorld();
  }

  /** Resolves when the picture is really finished, which without a graphics card is long after it was asked for. */
  async #render() {
    if (this.#newSize) this.#renderer.setDrawingBufferSize(...this.#newSize);
    this.#newSize = null;
    this.#model.fixTo(this.#fixedTo);
    this.#renderer.render(this.#model.root, this.#camera);
    const gl = this.#renderer.getContext();
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    while (fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) {
      await new Promise((resolve) => setTimeout(resolve, 8));
    }
    gl.deleteSync(fence);
  }
}
