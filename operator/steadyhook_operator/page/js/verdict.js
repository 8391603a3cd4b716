// A simulation's verdict, over the 3D view.

import { byId, setText } from "./dom.js";

const SIGNS = { go: "✔", wait: "▲", fault: "✖" };

export class VerdictCard {
  #shown = null; // What the card says, and what the crane was doing when it came.
  #closed = false;

  constructor() {
    byId("verdict-close").addEventListener("click", () => (this.#closed = byId("verdict").hidden = true));
  }

  /** It goes by itself once the crane does something else, unless it tells of harm. A new verdict brings it back. */
  show({ verdict, epoch, gnc }, offersAgain) {
    const [news, doing] = [JSON.stringify([epoch, verdict?.word, verdict?.text]), `${gnc.mode} ${gnc.phase}`];
    if (news !== this.#shown?.news) [this.#shown, this.#closed] = [{ news, doing }, false];
    this.#closed ||= verdict?.level !== "fault" && doing !== this.#shown.doing;
    byId("verdict").hidden = !verdict || (this.#closed && !offersAgain);
    byId("verdict-close").hidden = offersAgain;
    byId("verdict-buttons").hidden = !offersAgain;
    if (!verdict) return;
    setText(byId("verdict-word"), `${SIGNS[verdict.level]} ${verdict.word}`, verdict.level);
    setText(byId("verdict-text"), verdict.text);
  }
}
