// Hold-to-run motion from the keyboard, the buttons and the gamepad.

import { byId, setText } from "./dom.js";
import { connectedPad, padDeflection } from "./gamepad.js";

// `way` is forward, left, up and out. The last is for a crane's spare drive, and only joint by joint.
const CONTROLS = {
  forward: { way: [1, 0, 0, 0], keys: ["KeyW", "ArrowUp"], manual: "+x" },
  back: { way: [-1, 0, 0, 0], keys: ["KeyS", "ArrowDown"], manual: "−x" },
  left: { way: [0, 1, 0, 0], keys: ["KeyA", "ArrowLeft"], manual: "+y" },
  right: { way: [0, -1, 0, 0], keys: ["KeyD", "ArrowRight"], manual: "−y" },
  up: { way: [0, 0, 1, 0], keys: ["KeyR", "PageUp"], manual: "Up" },
  down: { way: [0, 0, -1, 0], keys: ["KeyF", "PageDown"], manual: "Down" },
  out: { way: [0, 0, 0, 1], keys: ["KeyE"] },
  in: { way: [0, 0, 0, -1], keys: ["KeyQ"] },
};

/** Whether a key press belongs to a text field or to one of the browser's shortcuts. */
export const isTyping = (event) =>
  event.ctrlKey || event.metaKey || event.altKey || event.target.matches?.("input:not([type=range])");

export class Jog {
  #link;
  #mode = null; // "manual" or "joints" while this browser may jog.
  #drives = [];
  #held = new Map(); // From a key or a pointer to the name of the control that it holds.
  #buttons = [...document.querySelectorAll("[data-jog]")];

  constructor(link) {
    this.#link = link;
    addEventListener("keydown", (event) => this.#onKeyDown(event));
    addEventListener("keyup", (event) => this.#release(event.code), { capture: true });
    for (const button of this.#buttons) {
      button.addEventListener("pointerdown", (event) => {
        if (event.button !== 0) return;
        button.releasePointerCapture(event.pointerId); // So that a finger that slides off lets go.
        this.#press(event.pointerId, button.dataset.jog);
      });
      button.addEventListener("pointerleave", (event) => this.#release(event.pointerId));
    }
    for (const type of ["pointerup", "pointercancel"])
      addEventListener(type, (event) => this.#release(event.pointerId));
    // After any of these the page may never hear of the release.
    for (const type of ["blur", "pagehide", "contextmenu", "visibilitychange"]) {
      addEventListener(type, () => this.#releaseAll());
    }
  }

  /** Tells the station where the hand is. Called for every tick, and at once on a change. */
  report() {
    const [x, y, z, spare] = this.#hand();
    this.#link.send("hand", { direction: [x, y, z], spare });
  }

  show({ inControl, mode, controls }, { drives }) {
    this.#drives = drives;
    const jogMode = inControl && ["manual", "joints"].includes(mode) ? mode : null;
    if (jogMode !== this.#mode) this.#releaseAll();
    this.#mode = jogMode;
    for (const button of this.#buttons) {
      const name = button.dataset.jog;
      const drive = drives.find((each) => each.controls.includes(name));
      const [manual, joints] = [CONTROLS[name].manual, drive?.labels[drive.controls.indexOf(name)]];
      button.hidden = !drive;
      button.disabled = jogMode === "joints" ? !drive || drive.locked : jogMode === null || !manual;
      setText(button.firstChild, (jogMode === "joints" ? joints : manual) ?? joints ?? "");
    }
    setText(byId("speed-shown"), `${byId("speed").value}%`);
    const pressed = this.#hand().some(Boolean);
    if (jogMode === null) setText(byId("jog-state"), "Choose Manual or Joints to jog.", "dim");
    else if (pressed && controls.jogging) setText(byId("jog-state"), "▶ Jogging. Let go to end it.", "go");
    else if (pressed) setText(byId("jog-state"), "Held, but not reaching the crane.", "wait");
    else setText(byId("jog-state"), "Moves only while a control is held.", "dim");
    setText(byId("gamepad"), connectedPad() ? "Gamepad: hold LB and use the sticks. B stops." : "No gamepad.");
  }

  /** The direction's three axes, and then the spare drive's. */
  #hand() {
    const hand = [0, 0, 0, 0];
    if (this.#mode === null) return hand;
    const ways = [padDeflection(), ...[...new Set(this.#held.values())].map((name) => CONTROLS[name].way)];
    const speed = byId("speed").value / 100;
    const total = (axis) => ways.reduce((sum, way) => sum + way[axis], 0);
    const pushed = hand.map((_, axis) => speed * Math.max(-1, Math.min(1, total(axis))));
    if (this.#mode === "manual") return [...pushed.slice(0, 3), 0];
    for (const drive of this.#drives.filter((each) => !each.locked)) {
      hand[drive.hand] = CONTROLS[drive.controls[0]].way.reduce((sum, part, axis) => sum + part * pushed[axis], 0);
    }
    return hand;
  }

  #onKeyDown(event) {
    if (event.key === "Meta") this.#releaseAll(); // macOS reports no release of other keys while it is down.
    const name = Object.keys(CONTROLS).find((control) => CONTROLS[control].keys.includes(event.code));
    if (name === undefined || this.#mode === null || isTyping(event)) return;
    event.preventDefault();
    if (!event.repeat) this.#press(event.code, name);
  }

  #press(source, name) {
    if (this.#mode === null) return;
    this.#held.set(source, name);
    this.#changed();
  }

  #release(source) {
    if (this.#held.delete(source)) this.#changed();
  }

  #releaseAll() {
    this.#held.clear();
    this.#changed();
  }

  #changed() {
    this.report();
    const held = [...this.#held.values()];
    for (const button of this.#buttons) button.ariaPressed = held.includes(button.dataset.jog);
  }
}
