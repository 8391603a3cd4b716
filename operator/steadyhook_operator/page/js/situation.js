// What the latest tick means for the person at this browser, and what they should do next.

/** `trouble` is null while the page is live, and otherwise says in words why it is not. */
export function assess(hello, { frame, controls }, trouble) {
  const mode = frame.gnc.condition === "ok" ? frame.gnc.mode : null;
  const situation = {
    frame,
    controls,
    trouble,
    mode,
    browser: hello.browser,
    words: hello.scene.job.words,
    inControl: trouble === null && controls?.holder === hello.browser,
    stopped: mode === "emergency_stop" || (controls?.stop ?? false),
  };
  return { ...situation, next: hello.read_only || trouble ? { text: "" } : nextStep(situation) };
}

/** The next step in words, and the button that takes it, if there is one. The frame has that of the job itself. */
function nextStep({ frame, controls, inControl, stopped }) {
  if (!inControl) {
    if (controls.holder !== null) return { text: "You are watching. You can still stop the crane." };
    if (stopped) return { text: "Take control to reset the stop." };
    if (controls.scripted) return { text: "A script is running the job. Take control to end it and drive yourself." };
    return { text: "Take control to drive the crane." };
  }
  if (controls.asker !== null) return { text: `Station ${controls.asker} asks for control. Hand over, or keep it.` };
  if (stopped) return { text: "When it is safe, press Reset stop. That starts no motion.", order: "reset" };
  return controls.calibration ? { text: controls.calibration } : frame.next;
}
