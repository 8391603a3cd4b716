// A passing message about something that the operator just did.

import { byId, setText } from "./dom.js";

const SHOWN_MS = 8000;
let timer;

export function notify(text) {
  const notice = byId("notice");
  setText(notice, text);
  notice.hidden = false;
  clearTimeout(timer);
  timer = setTimeout(() => (notice.hidden = true), SHOWN_MS);
}
