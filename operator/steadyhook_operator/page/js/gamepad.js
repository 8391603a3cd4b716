// A gamepad with the standard layout. The sticks count only while the left shoulder button is held.

const ENABLING_BUTTON = 4;
const STOP_BUTTON = 1;
const DEAD_ZONE = 0.15;
const POLL_MS = 30;

export const connectedPad = () => [...(navigator.getGamepads?.() ?? [])].find((pad) => pad?.mapping === "standard");

/** Forward, left, up and out, each from -1 to 1. */
export function padDeflection() {
  const pad = connectedPad();
  if (!pad?.buttons[ENABLING_BUTTON].pressed || !document.hasFocus()) return [0, 0, 0, 0];
  const [leftX, leftY, rightX, rightY] = pad.axes;
  return [leftY, leftX, rightY, -rightX].map(
    (axis) => (-Math.sign(axis) * Math.max(Math.abs(axis) - DEAD_ZONE, 0)) / (1 - DEAD_ZONE),
  );
}

/** Calls `stop` when its button goes down, and `moved` when the sticks start or cease to count. */
export function watchPad(stop, moved) {
  let stopping = false;
  let moving = false;
  setInterval(() => {
    const pressed = connectedPad()?.buttons[STOP_BUTTON].pressed ?? false;
    const deflected = padDeflection().some(Boolean);
    if (pressed && !stopping) stop();
    if (deflected !== moving) moved();
    [stopping, moving] = [pressed, deflected];
  }, POLL_MS);
}
