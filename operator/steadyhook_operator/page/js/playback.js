// The playback bar, and the marks that tell a replay from a live crane.

import { byId, element, setText } from "./dom.js";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16];
const SKIP_S = 5;
const FINE_SKIP_S = 0.1;
const SCRUB_MS = 80; // A dragged slider fires faster than the station lets a browser talk.
const SETTLE_MS = 400; // Until then a tick may still show the time before a seek.

function clock(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

const make = (tag, id, fields = {}) => Object.assign(element(tag), { id, ...fields });

export class Playback {
  askedAgain = false;
  #link;
  #status;
  #dragging = false;
  #timer = null;
  #soughtMs = -Infinity;
  #play = make("button", "play", { className: "primary", title: "Space" });
  #slider = make("input", "seek", { type: "range", min: 0, step: "any", ariaLabel: "Time in the log" });
  #speed = make("select", "playback-speed", { ariaLabel: "Speed" });
  #time = make("span", "playback-time");
  #files = element("span");
  #warnings = make("p", "playback-warnings");

  constructor(link) {
    this.#link = link;
    document.title = "Steadyhook replay";
    document.body.classList.add("replay");
    const mark = make("span", "replay-mark", { className: "chip" });
    mark.append(element("strong", "", "REPLAY, NOT LIVE"), this.#files);
    document.querySelector("header h1").after(mark);

    const skips = [-SKIP_S, SKIP_S].map((seconds) => {
      const title = `${seconds < 0 ? "←" : "→"}, or with Shift ${FINE_SKIP_S} s`;
      const textContent = `${seconds < 0 ? "−" : "+"}${SKIP_S} s`;
      return make("button", seconds < 0 ? "back" : "ahead", { textContent, title, onclick: () => this.#skip(seconds) });
    });
    this.#speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
    byId("playback").append(this.#play, ...skips, this.#slider, this.#time, this.#speed, this.#warnings);
    byId("watch-again").onclick = () => link.send("playback", { seek_s: this.#status.start_s, playing: true });
    byId("run-again").onclick = () => (this.askedAgain = link.send("playback", { again: true }));
    this.#play.onclick = () => this.#toggle();
    this.#speed.onchange = () => link.send("playback", { speed: Number(this.#speed.value) });
    this.#slider.oninput = () => this.#seek();
    this.#slider.onpointerdown = () => (this.#dragging = true);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (this.#dragging = false));
    addEventListener("keydown", (event) => this.#onKey(event));
  }

  show(status) {
    const { files, simulated, warnings, start_s: startS, end_s: endS, now_s: nowS, playing, speed } = status;
    if (speed !== this.#status?.speed) this.#speed.value = speed;
    this.#status = status;
    setText(this.#files, files.length > 1 ? `${files[0]} and ${files.length - 1} more` : files[0]);
    setText(this.#play, playing ? "Pause" : nowS >= endS ? "Play again" : "Play");
    this.#slider.max = endS - startS;
    if (!this.#dragging && performance.now() - this.#soughtMs > SETTLE_MS) this.#slider.value = nowS - startS;
    // A simulation's times are those in its report and its verdict.
    const originS = simulated ? 0 : startS;
    const date = simulated ? "" : ` · ${new Date(1000 * nowS).toISOString().slice(0, 19).replace("T", " ")} UTC`;
    setText(this.#time, `${clock(nowS - originS)} / ${clock(endS - originS)}${date}`);
    setText(this.#warnings, warnings.map((warning) => `▲ ${warning}`).join("\n"));
  }

  #toggle() {
    this.#link.send("playback", { playing: !this.#status.playing });
  }

  #skip(seconds) {
    this.#slider.value = this.#slider.valueAsNumber + seconds;
    this.#seek();
  }

  /** To wherever the slider is when the message leaves. */
  #seek() {
    this.#soughtMs = Infinity;
    this.#timer ??= setTimeout(() => {
      [this.#timer, this.#soughtMs] = [null, performance.now()];
      this.#link.send("playback", { seek_s: this.#status.start_s + this.#slider.valueAsNumber });
    }, SCRUB_MS);
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest?.("#login")) return;
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.code];
    if (way) this.#skip(way * (event.shiftKey ? FINE_SKIP_S : SKIP_S));
    else if (event.code !== "Space") return;
    else if (!event.repeat) this.#toggle();
    event.preventDefault();
  }
}
