// The controls, and the line to ifco. One question is under way at a time.

import { shareAt } from "./chart.js";
import { Ground } from "./map.js";
import { clamp, colourScale } from "./paint.js";
import { $, showChoices, showCourse, showLegends, showState, showTerminal, showTrouble } from "./panels.js";

const POLL_MS = 250, TICK_MS = 40;
/** A drop or moment of null follows the latest. */
const wish = { drop: null, moment: 0, resource: 0, span: 1, terminal: null };
const socket = new WebSocket(`ws://${location.host}/talk`);
const shown = { answer: null, layout: null, course: null, ground: null };
let asked = null, waiting = false, answered_ms = 0, ticked_ms = 0, playing = true, played_s = 0;

function unpack(_, value) {
  if (typeof value?.float32 !== "string") return value;
  const letters = atob(value.float32), bytes = new Uint8Array(letters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
  return new Float32Array(bytes.buffer);
}

function ask(changes = {}) {
  const question = JSON.stringify(Object.assign(wish, changes)), { answer } = shown;
  const stale = (answer?.running || answer?.growing) && performance.now() > answered_ms + POLL_MS && !document.hidden;
  if (socket.readyState !== WebSocket.OPEN || waiting || (question === asked && !stale)) return;
  socket.send(asked = question);
  waiting = true;
}

socket.onmessage = ({ data }) => {
  const answer = JSON.parse(data, unpack), before = shown.answer, layout = answer?.layout;
  // A running simulation has no time for it yet.
  if (!answer) return setTimeout(() => { [waiting, asked] = [false, null]; }, POLL_MS);
  [waiting, answered_ms, shown.answer] = [false, performance.now(), answer];
  if (!before && answer.running) wish.moment = null;
  else if (!before) wish.drop = answer.drop;
  if (answer.live && (JSON.parse(asked).drop ?? answer.drop) !== answer.drop) wish.drop = wish.moment = null;
  if (layout) {
    const view = shown.ground?.view;
    Object.assign(shown, { layout, ground: new Ground($("map"), layout) });
    shown.ground.view = view ?? shown.ground.view;
    showChoices(layout, wish);
  }
  shown.course = answer.course ?? shown.course;
  showState(answer, shown.layout);
  draw();
  ask();
};

socket.onclose = () => {
  play(false);
  $("state").textContent = "Closed";
  $("state").className = "";
  showTrouble("ifco has ended, so this page no longer changes.");
};

// The browser would keep a page that was left, and its line would keep ifco waiting.
onpagehide = () => socket.close();
onpageshow = ({ persisted }) => persisted && location.reload();

function draw() {
  const { answer, layout, course, ground } = shown;
  const empty = !answer?.map && !(answer?.growing && layout);
  for (const part of [document.querySelector("main"), $("clock")]) part.style.visibility = empty ? "hidden" : "";
  if (!answer?.map) return;
  const quantity = $("colour").value, colours = colourScale(quantity, course);
  $("seek").value = wish.moment ?? answer.moment;
  // First, because its size decides that of the others.
  showTerminal(layout, answer.terminal, answer.moment);
  showCourse(layout, course, answer.moment, wish.span);
  showLegends(answer.map, quantity, colours);
  ground.draw(answer.map, quantity, colours, answer.terminal, answer.moment);
}

function play(on) {
  playing = on;
  $("play").textContent = on ? "Pause" : "Play";
}

function seek(moment, changes = {}) {
  const { answer, layout } = shown;
  if (!answer?.map) return;
  moment = clamp(moment, 0, answer.count - 1);
  played_s = layout.times_s[moment];
  $("seek").value = moment;
  ask({ drop: answer.drop, moment, ...changes });
}

function tick() {
  const { answer, layout } = shown, elapsed_s = Math.min(performance.now() - ticked_ms, 500) / 1e3;
  ticked_ms = performance.now();
  if (playing && answer?.map && (wish.drop ?? answer.drop) === answer.drop) {
    const last = answer.count - 1;
    if (wish.moment !== null) {
      played_s = Math.min(played_s + elapsed_s * $("speed").value, layout.times_s[last]);
      wish.moment = Math.max(layout.times_s.findLastIndex(s => s <= played_s), 0);
    }
    if ((wish.moment ?? last) === last && !answer.growing && !answer.running) play(false);
  }
  ask();
}

$("play").onclick = () => {
  const { answer } = shown;
  if (!answer?.map) return;
  seek(!playing && !answer.growing && answer.moment === answer.count - 1 ? 0 : wish.moment ?? answer.moment);
  play(!playing);
};
$("latest").onclick = () => { play(true); ask({ drop: null, moment: null }); };
$("seek").oninput = () => seek(+$("seek").value);
$("drop").onchange = () => {
  played_s = 0;
  $("drop").value = clamp(Math.round($("drop").value), 0, $("drop").max);
  ask({ drop: +$("drop").value, moment: 0, terminal: null });
};
$("colour").onchange = draw;
$("span").onchange = () => ask({ span: +$("span").value });
$("resource").onchange = () => ask({ resource: +$("resource").value });
$("find").oninput = () => {
  const number = shown.layout.terminals.indexOf($("find").value);
  ask({ terminal: number < 0 ? null : number });
};
$("burst").onclick = () => {
  if (!shown.answer.terminal) return;
  const [moment, resource] = shown.answer.terminal.nearest_burst;
  $("resource").value = resource;
  play(false);
  seek(moment, { resource });
};
for (const canvas of document.querySelectorAll(".chart")) {
  canvas.onpointerdown = canvas.onpointermove = event => {
    if (event.buttons === 1) seek(Math.round(shareAt(canvas, event) * shown.layout.times_s.length) - 1);
  };
}
document.onkeydown = event => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape") ask({ terminal: null });
  if (event.target.matches("input, select") || event.altKey) return;
  if (move) {
    play(false);
    seek((wish.moment ?? shown.answer?.moment) + move);
  } else if (event.key === " " && !event.target.matches("button")) {
    event.preventDefault();
    $("play").click();
  }
};

const map = $("map"), moved = change => { change(shown.ground); draw(); };
let dragged = 0;
$("closer").onclick = () => moved(ground => ground.zoom(1.6));
$("further").onclick = () => moved(ground => ground.zoom(1 / 1.6));
$("fit").onclick = () => moved(ground => ground.fit());
map.onwheel = event => {
  event.preventDefault();
  moved(ground => ground.zoom(2 ** clamp(-event.deltaY / 300, -1, 1), event.offsetX, event.offsetY));
};
map.onpointerdown = event => { dragged = 0; map.setPointerCapture(event.pointerId); };
map.onpointermove = ({ buttons, movementX, movementY }) => {
  if (buttons !== 1) return;
  dragged += Math.hypot(movementX, movementY);
  moved(ground => ground.pan(movementX, movementY));
};
map.onclick = ({ offsetX, offsetY }) => {
  $("find").blur();
  if (dragged < 5 && shown.answer.map) ask({ terminal: shown.ground.pick(shown.answer.map, offsetX, offsetY) });
};
new ResizeObserver(draw).observe(map);
setInterval(tick, TICK_MS);
