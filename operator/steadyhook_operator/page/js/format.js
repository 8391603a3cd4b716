// Numbers with their units.

export function length(metres) {
  const size = Math.abs(metres);
  return size >= 1 ? `${metres.toFixed(2)} m` : `${(metres * 1000).toFixed(size < 0.01 ? 1 : 0)} mm`;
}

export function duration(seconds) {
  if (seconds === null) return "";
  if (Math.abs(seconds) < 1) return `${Math.round(seconds * 100) * 10} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
