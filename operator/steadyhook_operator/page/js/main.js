// Joins the link to the panels, and watches that what they show is still live.

import { watchPad } from "./gamepad.js";
import { showHeader, showIndicator, wireHandover } from "./header.js";
import { showAlarms, showHealth } from "./health.js";
import { Jog } from "./jog.js";
import { Link } from "./link.js";
import { askForToken } from "./login.js";
import { notify } from "./notice.js";
import { Orders } from "./orders.js";
import { Playback } from "./playback.js";
import { assess } from "./situation.js";
import { Stop } from "./stop.js";
import { VerdictCard } from "./verdict.js";
import { Views } from "./views.js";

const SILENCE_MS = 1500;
const WATCH_MS = 500;
const HARDWARE_STOP = "Nothing here is live, and this page may not be able to stop the crane: use the hardware stop.";

let hello = null;
let latest = null; // The last tick that had a frame.
let views = null;
let playback = null;
let closeReason = "";
let heardMs = 0;
let clockMovedMs = 0;

const link = new Link({
  hello(message) {
    if (hello && JSON.stringify(hello.scene) !== JSON.stringify(message.scene)) location.reload(); // Another crane.
    if (hello && hello.read_only !== message.read_only) location.reload(); // A replay where a crane was, or the reverse.
    stop.resend();
    hello = message;
    document.body.classList.toggle("read-only", hello.read_only);
    document.body.classList.toggle("for-box", hello.scene.job.lands);
    for (const named of document.querySelectorAll("[title*='{']"))
      named.title = named.title.replace(/{(\w+)}/g, (_, name) => hello.scene.job.words[name]);
    views ??= new Views(hello.scene, link, orders);
    views.reconnected();
  },
  tick(message) {
    jog.report(); // Before any drawing: the crane is waiting for it.
    heardMs = performance.now();
    if (!message.frame) return;
    if (message.now_s !== latest?.now_s) clockMovedMs = heardMs;
    latest = message;
    if (message.controls?.stop) stop.confirm();
    if (message.controls?.notice) notify(message.controls.notice);
    if (message.playback) (playback ??= new Playback(link)).show(message.playback);
    views.receive(message);
    show();
  },
  closed(reason) {
    closeReason = reason;
    show();
  },
  wrongToken: askForToken,
});
const stop = new Stop(link);
const jog = new Jog(link);
const orders = new Orders(link);
const verdict = new VerdictCard();

/** Why the page is not live, as the indicator shows it, or null. */
function trouble() {
  const silentFor = (sinceMs) => performance.now() - sinceMs > SILENCE_MS;
  const lost = !link.connected || silentFor(heardMs);
  if (playback?.askedAgain) return { level: "idle", word: "STARTING", text: "Another run is starting." };
  if (latest?.frame.verdict?.finished && latest.controls?.scripted && (lost || silentFor(clockMovedMs))) {
    const { level, word, text } = latest.frame.verdict; // A scripted simulation ends with its verdict.
    return { level, word, text, advice: "The simulation has ended.", ended: true };
  }
  if (lost) {
    const text = `No link to the station${!link.connected && closeReason ? `: ${closeReason}` : ""}.`;
    return { level: "fault", word: "NO LINK", text, advice: hello?.read_only ? "" : HARDWARE_STOP };
  }
  if (hello.read_only) return null; // A log may be paused.
  if (latest?.now_s == null) return { level: "wait", word: "WAIT", text: "Waiting for the system to start." };
  if (silentFor(clockMovedMs)) {
    return { level: "fault", word: "FROZEN", text: "The system's clock has stopped.", advice: HARDWARE_STOP };
  }
  return null;
}

function show() {
  const problem = trouble();
  document.body.classList.toggle("offline", problem !== null && !problem.ended && latest?.now_s != null);
  if (latest === null) return problem && showIndicator(problem);
  const situation = assess(hello, latest, problem);
  showHeader(situation);
  showAlarms(latest.frame);
  verdict.show(latest.frame, latest.playback?.offers_again ?? false);
  orders.show(situation, hello.scene);
  jog.show(situation, hello.scene);
  views.show(situation);
}

wireHandover(link);
watchPad(
  () => stop.press(),
  () => jog.report(),
);
setInterval(() => {
  if (latest === null) return;
  showHealth(latest.frame);
  show();
}, WATCH_MS);
link.connect();
