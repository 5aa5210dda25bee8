// Canvases, numbers and colour scales.

export const BLUE = "#0072b2", RED = "#d55e00", GREY = "#c4c4c4";
const VIRIDIS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]];
export const RAMP = Array.from({ length: 40 }, (_, n) => {
  const low = Math.floor(n / 8), part = n / 8 - low;
  return `rgb(${VIRIDIS[low].map((value, k) => value + part * (VIRIDIS[low + 1][k] - value))})`;
});
/** A scheme may lend one partition the power of others. */
export const POWERS_DB = [-15, -10, -5, 0, 5];
export const powerPlace = db => clamp((db - POWERS_DB[0]) / (POWERS_DB.at(-1) - POWERS_DB[0]), 0, 1);

/** Of the interferers, since sites already have numbers. */
export const RANKS = "ABCDE";

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const figure = value => value.toLocaleString("en-GB", { maximumSignificantDigits: 3 }).replace("-", "−");
export const decibels = value => `${value.toFixed(1).replace("-", "−")} dB`;
export const length = m => m < 999.5 ? `${Math.round(m)} m` : `${figure(m / 1e3)} km`;

export function rateUnit(bps) {
  return bps >= 1e9 ? [1e9, "Gbit/s"] : bps >= 2e6 ? [1e6, "Mbit/s"] : [1e3, "kbit/s"];
}

export function rate(bps) {
  const [size, unit] = rateUnit(bps);
  return `${figure(bps / size)} ${unit}`;
}

/** The least of 1, 2 and 5 times a power of ten that is no smaller. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find(m => m * power >= value * (1 - 1e-9));
}

/** An empty canvas that is sharp on any screen, and its size in CSS pixels. */
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return [pen, width, height];
}

export function line(pen, colour, width, points) {
  pen.beginPath();
  let broken = true;
  for (const [x, y] of points) {
    // A point between two gaps still shows, by the round cap.
    if (broken) pen.moveTo(x, y);
    pen.lineTo(x, y);
    broken = Number.isNaN(y);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round", lineCap: "round" });
  pen.stroke();
}

export function text(pen, words, x, y, textAlign, fillStyle = "#555") {
  Object.assign(pen, { textAlign, fillStyle }).fillText(words, x, y);
}

/** Throughput is on a logarithmic scale, so that the cell edge stands out. */
export function colourScale(quantity, course) {
  if (quantity === "sinr_db") {
    const [lowest, highest] = course.usual_db ?? [0, 20];
    const low = 5 * Math.floor(lowest / 5), high = Math.max(5 * Math.ceil(highest / 5), low + 10);
    const ticks = [];
    for (let db = low; db <= high; db += high - low > 35 ? 10 : 5) ticks.push([db, figure(db)]);
    return { title: "Terminal SINR (dB)", ticks, place: db => (db - low) / (high - low) };
  }
  const [lowest, highest] = course.usual_bps ?? [0, 0], high = roundUp(Math.max(highest, 1e4));
  const low = clamp(roundUp(Math.max(lowest, 1) / 2.5), high / 1000, high / 10);
  const [size, unit] = rateUnit(high / 3), ticks = [];
  for (let bps = low; bps < high * 1.01; bps = high / low > 101 ? bps * 10 : roundUp(bps * 1.1)) {
    ticks.push([bps, figure(bps / size)]);
  }
  const place = bps => Math.log(bps / low) / Math.log(high / low);
  return { title: `Terminal throughput (${unit})`, ticks, place };
}

export const shade = place => clamp(Math.floor(place * RAMP.length), 0, RAMP.length - 1);
export const beamColour = place => `hsl(${50 - 70 * place} ${95 - 15 * place}% ${64 - 24 * place}% / 0.42)`;

/** `ticks` are pairs of a place from 0 to 1 and its label. */
export function colourBar(canvas, colourAt, ticks) {
  const [pen, width] = blank(canvas), left = 12, room = width - 28;
  for (let x = 0; x < room; x++) {
    pen.fillStyle = colourAt(x / room);
    pen.fillRect(left + x, 1, 1, 10);
  }
  for (const [place, label] of ticks) {
    text(pen, label, left + place * room, 21, "center");
    pen.fillRect(left + place * (room - 1), 11, 1, 3);
  }
}
