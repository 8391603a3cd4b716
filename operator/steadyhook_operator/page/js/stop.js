// The emergency stop. It works from any browser, whatever has the keyboard's focus.

import { byId } from "./dom.js";
import { notify } from "./notice.js";

const KEYS = ["Space", "Escape"];

export class Stop {
  #link;
  #owed = false;

  constructor(link) {
    this.#link = link;
    byId("stop").addEventListener("pointerdown", () => this.press());
    byId("stop").addEventListener("click", (event) => event.detail === 0 && this.press()); // By the Enter key.
    for (const type of ["keydown", "keyup"]) addEventListener(type, (event) => this.#onKey(event), { capture: true });
  }

  press() {
    this.#link.send("stop");
    this.#owed = true;
    byId("notice").hidden = true; // It is about an earlier order.
    if (!this.#link.connected) notify("The stop was NOT sent: there is no link. Use the hardware emergency stop.");
  }

  /** A stop that was never seen to arrive is sent again on the next connection. */
  resend() {
    if (this.#owed) this.#link.send("stop");
  }

  confirm() {
    this.#owed = false;
  }

  #onKey(event) {
    if (!KEYS.includes(event.code) || !byId("login").hidden || byId("stop").offsetParent === null) return;
    event.preventDefault(); // Or Space would also press whichever button has the focus.
    if (event.type === "keydown" && !event.repeat) this.press();
  }
}
