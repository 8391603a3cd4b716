// The alarm list, and the health of each link and process.

import { byId, element, setText, showEach } from "./dom.js";
import { duration } from "./format.js";

const CONDITIONS = {
  ok: ["✔ OK", "go"],
  invalid: ["▲ Invalid", "wait"],
  stale: ["✖ Stale", "fault"],
  none: ["○ No data", "dim"],
};

export function showAlarms({ alarms }) {
  const make = () => element("li", "", element("strong"), element("span"), element("span", "aside"));
  showEach(byId("alarms"), alarms, make, (item, alarm) => {
    const [text, action, age] = item.children;
    setText(text, alarm.text);
    setText(action, alarm.action && `Response: ${alarm.action}`);
    const lasted = alarm.for_s === null ? "" : alarm.for_s >= 1 ? `For ${duration(alarm.for_s)}` : "Just now";
    setText(age, alarm.old ? "Last known: its source is silent" : lasted);
    item.dataset.level = alarm.level;
    item.classList.toggle("old", alarm.old);
  });
}

export function showHealth({ links, processes, guard }) {
  const count = (...conditions) => [...links, ...processes].filter((row) => conditions.includes(row.condition)).length;
  if (count("stale")) setText(byId("health-summary"), `✖ ${count("stale")} stale`, "fault");
  else if (count("invalid", "none")) setText(byId("health-summary"), `▲ ${count("invalid", "none")} missing`, "wait");
  else setText(byId("health-summary"), "✔ OK", "go");
  showRows(byId("links"), links, (link) => duration(link.age_s));
  showRows(byId("processes"), processes, (process) =>
    process.condition === "stale"
      ? duration(process.age_s)
      : `${Math.round(process.step_ms)} ms · ${process.missed_deadlines} · ${process.lost_messages}`,
  );
  setText(byId("guard"), guard && `Guard: ${guard}`);
}

function showRows(body, items, detail) {
  const make = () => element("tr", "", element("td"), element("td"), element("td", "aside"));
  showEach(body, items, make, ({ cells }, item) => {
    setText(cells[0], item.name.replaceAll("_", " "));
    setText(cells[1], ...CONDITIONS[item.condition]);
    setText(cells[2], detail(item));
  });
}
