// The buttons that change the crane's mode, and the go-to form.

import { byId, element } from "./dom.js";
import { isTyping } from "./jog.js";
import { notify } from "./notice.js";

const SHORTCUTS = { KeyH: "hold", KeyL: "lift_clear" };

/** Only what cannot apply is greyed out. For the rest, the crane's own refusal says more than a grey button. */
function isOffered(order, { inControl, mode, stopped, frame }) {
  if (!inControl) return false;
  if (stopped) return order === "reset";
  if (order === "calibrate") return mode === "hold";
  if (mode === "disabled") return order === "enable" || order === "joints";
  if (mode === "stopping") return order === "enable";
  if (mode === "joints") return ["hold", "joints", "disable"].includes(order);
  const { load } = frame.gnc;
  if (order === "lift_off") return load === "landed";
  if (order === "release_load") return load === "guided" || load === "landed";
  if (order === "fetch" || order === "hook_on") return load === "released";
  if (["insert", "hover", "track"].includes(order)) return load !== "released";
  return order !== "enable" && order !== "reset";
}

export class Orders {
  #buttons = new Map([...document.querySelectorAll("[data-order]")].map((button) => [button.dataset.order, button]));
  #fields = [...byId("go-to").querySelectorAll("input")];
  #bottom = null;
  #send;
  #choices = null;

  constructor(link) {
    const send = (this.#send = (order, fields) => {
      byId("notice").hidden = true;
      if (!link.send(order, fields)) notify("Not sent: there is no link to the station.");
    });
    for (const [order, button] of this.#buttons) button.addEventListener("click", () => send(order));
    addEventListener("keydown", (event) => {
      if (!event.repeat && !isTyping(event)) this.#buttons.get(SHORTCUTS[event.code])?.click();
    });
    byId("here").addEventListener("click", () => this.#fill(this.#bottom));
    byId("go-to").addEventListener("submit", (event) => {
      event.preventDefault();
      document.activeElement.blur(); // Gives the keys back to the crane.
      send("go_to", { goal_m: this.goal });
    });
  }

  /** The point in the form, or null while it is incomplete. */
  get goal() {
    const goal = this.#fields.map((field) => field.valueAsNumber);
    return goal.every(Number.isFinite) ? goal : null;
  }

  /** Fills in a point of the deck, at the height already entered or else the payload's own. It starts nothing. */
  aimAt(x, y) {
    const z = this.goal?.[2] ?? this.#bottom?.[2];
    if (z !== undefined) this.#fill([x, y, z]);
  }

  show(situation, scene) {
    const { frame, mode, next } = situation;
    const { hook_m: hook, bottom_m: bottom } = frame.pose;
    this.#bottom = hook ? [hook[0], hook[1], hook[2] - scene.payload.length_m] : (bottom ?? null);
    for (const [order, button] of this.#buttons) {
      button.disabled = !isOffered(order, situation);
      button.ariaPressed = order === mode;
      button.classList.toggle("primary", order === next.order && order !== mode);
    }
    this.#buttons.get("track").hidden = !scene.has_track;
    byId("go").disabled = !isOffered("go_to", situation);
    byId("here").disabled = this.#bottom === null;
    this.#choices ??= this.#makeChoices(scene.lips_m);
    this.#choices.forEach((button, index) => {
      button.disabled = !isOffered("choose_target", situation);
      button.ariaPressed = index === frame.pose.receptacle;
    });
  }

  #makeChoices(lips) {
    const choices = lips.map((lip, index) => {
      const button = element("button", "", `${index + 1}`);
      button.title = `Make the receptacle at x ${lip[0]}, y ${lip[1]} m the target. This starts no motion`;
      button.addEventListener("click", () => this.#send("choose_target", { goal_m: lip }));
      return button;
    });
    byId("receptacles").append(...choices);
    byId("receptacles").hidden = lips.length < 2;
    return choices;
  }

  #fill(point) {
    this.#fields.forEach((field, axis) => (field.value = point[axis].toFixed(2)));
  }
}
