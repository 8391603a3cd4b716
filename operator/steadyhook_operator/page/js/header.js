// The top of the page: mode, who has control, clock, recording, and the go / wait indicator.

import { byId, setText } from "./dom.js";

const SIGNS = { go: "▶", wait: "▲", fault: "✖", idle: "●" };
const RECORDING = {
  on: ["● Recording", "go"],
  off: ["○ Not recording", "dim"],
  silent: ["✖ Recorder silent", "fault"],
};

export function showIndicator({ level, word, text }, nextStep = "") {
  byId("indicator").dataset.level = level;
  setText(byId("indicator-word"), `${SIGNS[level]} ${word}`);
  setText(byId("indicator-text"), text);
  setText(byId("next-step"), nextStep);
}

export function wireHandover(link) {
  for (const type of ["take", "release", "keep"]) byId(type).addEventListener("click", () => link.send(type));
}

export function showHeader(situation) {
  const { frame, controls, mode, trouble, next } = situation;
  if (trouble) showIndicator(trouble, trouble.advice);
  else showIndicator(frame.indicator, next.text);
  const words = [mode ?? "unknown", mode && (frame.gnc.recovering ? "recovering" : frame.gnc.phase)].filter(Boolean).join(" · ").replaceAll("_", " ");
  setText(byId("mode"), words, mode === null || mode === "emergency_stop" ? "fault" : "");
  const load = mode && frame.gnc.load;
  byId("load-chip").hidden = !load;
  const places = { guided: situation.words.guided, landed: situation.words.down, released: "off the hook" };
  setText(byId("load"), places[load] ?? load ?? "");
  showFilter(mode && frame.gnc.filter);
  if (controls) showHolder(situation);

  const speed = frame.clock_speed;
  byId("clock").hidden = speed === null;
  if (speed !== null) setText(byId("clock"), `Simulated, ${speed.toFixed(2)}× real time`, speed < 0.9 ? "wait" : "dim");
  const { state, file, missed } = frame.recording;
  const [label, tone] = RECORDING[state];
  setText(byId("recording"), missed ? `${label}, ${missed} missed` : label, tone);
  Object.assign(byId("recording"), { hidden: false, title: file });
}

/** What has become of the commands of a user's own controller. */
function showFilter(filter) {
  const chip = byId("filter");
  chip.hidden = !filter;
  if (!filter) return;
  const percent = (share) => `${Math.round(100 * share)}%`;
  const size = filter.share ? `, by ${percent(filter.change)}` : "";
  if (filter.enabled) setText(chip, `Filter changed ${percent(filter.share)}${size}`, filter.acting ? "wait" : "");
  else setText(chip, "▲ Filter off", "fault");
  chip.title =
    `Your controller ${filter.in_charge ? "has" : "does not have"} the drives now. The figures are the share of its ` +
    "commands that the safety filter has changed, and the mean change as a share of the drive's limit.";
}

function showHolder({ controls, browser, inControl, trouble }) {
  const { holder, asker, attended, scripted, handover_s: seconds } = controls;
  const asked = inControl && asker !== null;
  const asking = !trouble && asker === browser;
  const say = (text, tone) => setText(byId("holder"), text, tone);
  if (trouble) say("Not live", trouble.level === "fault" ? "fault" : "dim");
  else if (asked) say(`▲ Station ${asker} gets control in ${seconds} s`, "wait");
  else if (inControl) say(`✔ You have control (station ${browser})`, "go");
  else if (asking) say(`Asking station ${holder}: yours in ${seconds} s`, "wait");
  else if (holder !== null) say(`Station ${holder} has control${attended ? "" : ", but is silent"}`, "");
  else say(scripted ? "The script has control" : "Nobody has control", "");
  Object.assign(byId("take"), { hidden: inControl || asking, disabled: trouble !== null });
  setText(byId("take"), holder !== null && attended ? "Ask for control" : "Take control");
  byId("release").hidden = !inControl && !asking;
  setText(byId("release"), asking ? "Cancel" : asked ? "Hand over" : "Release control");
  byId("keep").hidden = !asked;
}
