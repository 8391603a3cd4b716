// What the latest tick means for the person at this browser, and what they should do next.

const OBJECT_HINTS = {
  payload: "In the boom camera, click the payload that hangs from the boom, or drag a box round it.",
  target: "In the tip camera, click the receptacle, or drag a box round it.",
};

/** `trouble` is null while the page is live, and otherwise says in words why it is not. */
export function assess(hello, { frame, controls }, trouble) {
  const mode = frame.gnc.condition === "ok" ? frame.gnc.mode : null;
  const situation = {
    frame,
    controls,
    trouble,
    mode,
    browser: hello.browser,
    box: Boolean(hello.scene.payload.size_m),
    inControl: trouble === null && controls?.holder === hello.browser,
    stopped: mode === "emergency_stop" || (controls?.stop ?? false),
  };
  return { ...situation, next: hello.read_only || trouble ? { text: "" } : nextStep(situation) };
}

/** The next step in words, and the button that takes it, if there is one. */
function nextStep({ frame, controls, mode, inControl, stopped, box }) {
  if (!inControl) {
    if (controls.holder !== null) return { text: "You are watching. You can still stop the crane." };
    if (stopped) return { text: "Take control to reset the stop." };
    if (controls.scripted) return { text: "A script is running the job. Take control to end it and drive yourself." };
    return { text: "Take control to drive the crane." };
  }
  if (controls.asker !== null) return { text: `Station ${controls.asker} asks for control. Hand over, or keep it.` };
  if (frame.gnc.refusal) return { text: `⚠ The last order was refused. ${frame.gnc.refusal}` };
  if (stopped) return { text: "When it is safe, press Reset stop. That starts no motion.", order: "reset" };
  if (controls.calibration) return { text: controls.calibration };
  if (mode === null) return { text: "" };
  const { phase, load, recovering } = frame.gnc;
  if (mode === "stopping") return { text: "Keep people clear. The emergency stop acts at once. Enable calls the stop off." };
  if (recovering && mode !== "joints" && mode !== "disabled")
    return { text: "Keep people clear, and leave the drives on: stopping them would let the payload swing freely." };
  if (load === "released" && (mode === "hold" || mode === "automatic")) return withEmptyHook(mode, phase);
  if (box && phase === "landed") return { text: "Lift off picks it up again.", order: "lift_off" };
  if (phase === "seated")
    return { text: "Once it is made fast and unhooked, press Release load. Lift clear takes it out again." };
  if (mode === "automatic" || mode === "lift_clear") {
    return { text: load === "released" ? "" : "Hold ends the job, and keeps the payload steady." };
  }
  if (mode === "manual") return { text: "Keep W, A, S, D, R or F pressed to move the payload." };
  if (mode === "joints") return { text: "Keep W, A, S, D, R or F pressed to move a drive. Hold starts compensating." };
  const wanted = Object.keys(OBJECT_HINTS).find((name) => ["unselected", "lost"].includes(frame.cameras[name].status));
  if (wanted) return { text: OBJECT_HINTS[wanted] };
  if (frame.cameras.target.status === "other")
    return { text: "In the tip camera, click the receptacle that you chose. If it is out of view, jog towards it first." };
  if (!frame.gnc.ready && mode === "disabled") return { text: "Meanwhile, Joints moves the drives for set-up." };
  if (!frame.gnc.ready)
    return { text: "Nothing resumes by itself. When the alarm has cleared, give your order again." };
  if (mode === "disabled" && load === "guided" && !box)
    return { text: "Press Enable to start compensating. A load in the cone is then lifted clear.", order: "enable" };
  if (mode === "disabled") return { text: "Press Enable to start compensating.", order: "enable" };
  if (box && load === "landed") return { text: "When the box is free, press Lift off.", order: "lift_off" };
  if (box) return { text: "Press Land to start the job, or Manual to move the box yourself.", order: "land" };
  if (load === "guided" || load === "landed")
    return { text: "The load is on the hook, and stays where it is. Lift clear draws it out.", order: "lift_clear" };
  return { text: "Press Insert to start the job, or Manual to move the payload yourself.", order: "insert" };
}

function withEmptyHook(mode, phase) {
  if (phase === "fetched") return { text: "Once the load is on the hook and free to be lifted, press Hook on." };
  if (mode === "automatic" && phase !== "arrived") return { text: "Hold stops the hook where it is." };
  return { text: "Lift clear raises the hook, Go to and Manual move it, and Fetch brings it back to the load." };
}
