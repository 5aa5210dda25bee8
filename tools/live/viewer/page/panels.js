// Everything beside the map. Names from files only ever become text nodes.

import { drawChart } from "./chart.js";
import {
  POWERS_DB, RAMP, RANKS, beamColour, colourBar, decibels, figure, length, powerPlace, rate, shade,
} from "./paint.js";

export const $ = id => document.getElementById(id);
const STANDARDS = { wimax: "802.16e", lte: "LTE", nr: "NR" };
const say = (id, words) => { if ($(id).textContent !== words) $(id).textContent = words; };
const known = (value, format) => Number.isFinite(value) ? format(value) : "–";
const counted = (items, noun) => `${items.length.toLocaleString("en-GB")} ${noun}${items.length === 1 ? "" : "s"}`;

export function showState(answer, layout) {
  const { name, scheme, live, running, growing, trouble, drops } = answer;
  say("title", document.title = `${name}: ${scheme}`);
  const sizes = layout ? [counted(layout.sites, "site"), counted(layout.terminals, "terminal")] : [];
  say("facts", [STANDARDS[answer.standard] ?? answer.standard, ...sizes].join(" · "));
  const doing = live ? (running ? "Running" : "Run ended") : growing ? "Reading the log…" : "Log";
  say("state", running && !answer.map ? "Starting…" : doing);
  $("state").classList.toggle("running", running);
  showTrouble(trouble);
  $("latest").hidden = !running;
  $("drops").hidden = drops === 1;
  $("drop").max = drops - 1;
  if (document.activeElement !== $("drop") || live) $("drop").value = answer.drop;
}

export function showTrouble(words) {
  $("trouble").hidden = !words;
  say("trouble", words ?? "");
}

export function showChoices({ partitions, subbands, spans_s, times_s }, { span, resource }) {
  const spans = spans_s.map((s, n) => new Option(`${figure(s)} s${n === 2 ? " (window)" : ""}`, n));
  $("span").replaceChildren(...spans.filter((_, n) => n !== 0 || spans_s[0] !== spans_s[1]));
  const part = n => partitions > 1 ? ` (partition ${Math.floor(n * partitions / subbands)})` : "";
  const option = (_, n) => new Option(subbands ? `sub-band ${n}${part(n)}` : `partition ${n}`, n);
  $("resource").replaceChildren(...Array.from({ length: subbands || partitions }, option));
  $("span").value = span;
  $("resource").value = resource;
  $("seek").max = times_s.length - 1;
}

export function showLegends(map, quantity, colours) {
  $("key-blank").hidden = !map[quantity].some((value, n) => Number.isNaN(value) && map.sector[n] >= 0);
  say("scale-title", colours.title);
  say("blank", quantity === "sinr_db" ? "no burst in that time" : "only just arrived");
  colourBar($("scale"), place => RAMP[shade(place)], colours.ticks.map(([at, label]) => [colours.place(at), label]));
  colourBar($("powers"), beamColour, POWERS_DB.map(db => [powerPlace(db), figure(db)]));
}

export function showCourse(layout, course, moment, span) {
  const { times_s, spans_s } = layout, digits = spans_s[0] < 1 ? 1 : 0;
  say("clock", `${times_s[moment].toFixed(digits)} of ${times_s.at(-1).toFixed(digits)} s`);
  for (const [id, curves] of [["aggregate", course.aggregate_bps], ["edge", course.edge_bps]]) {
    drawChart($(id), layout, moment, curves, course.updates_s);
    say(`${id}-now`, known(curves[1][moment], rate));
  }
  say("key-span", `last ${figure(spans_s[span])} s`);
  say("key-bin", `each ${figure(spans_s[0])} s`);
  $("key-update").hidden = !course.updates_s.length;
}

export function showTerminal(layout, terminal, moment) {
  $("chosen").hidden = !terminal;
  $("hint").hidden = !!terminal;
  if (document.activeElement !== $("find")) $("find").value = terminal ? layout.terminals[terminal.number] : "";
  if (!terminal) return say("server", "");
  const { sector, interferers = [], server } = terminal;
  const named = n => `site ${layout.sites[layout.sector_site[n]]}, sector ${n}`;
  say("server", sector[moment] < 0 ? "not present now" : named(sector[moment]));
  const handovers_s = layout.times_s.filter((_, n) => sector[n] >= 0 && sector[n - 1] >= 0 && sector[n] !== sector[n - 1]);
  $("key-handover").hidden = !handovers_s.length;
  say("rate-now", known(terminal.rate_bps[1][moment], rate));
  say("sinr-now", known(terminal.sinr_db[1][moment], decibels));

  const served = server?.sinr_db !== undefined;
  say("hearing", terminal.barred ?? (server ? hearing(layout, terminal, moment) : ""));
  $("burst").hidden = served || !terminal.nearest_burst || !!terminal.barred;
  $("interferers").hidden = !interferers.length;
  const body = $("interferers").tBodies[0];
  body.replaceChildren();
  interferers.forEach((it, rank) => {
    const row = body.insertRow(), number = Object.assign(document.createElement("b"), { textContent: RANKS[rank] });
    const site_m = layout.site_xy_m[layout.sector_site[it.sector]];
    const copy = site_m.some((m, axis) => Math.abs(m - terminal.xy_m[2 * moment + axis] - it.offset_m[axis]) > 10);
    row.insertCell().append(number, named(it.sector), copy ? " (wrapped)" : "");
    for (const words of [length(Math.hypot(...it.offset_m)), decibels(it.over_noise_db), `${Math.round(100 * it.share)}%`]) {
      row.insertCell().append(words);
    }
  });
  drawChart($("rate"), layout, moment, terminal.rate_bps, handovers_s);
  drawChart($("sinr"), layout, moment, terminal.sinr_db, handovers_s, true);
}

function hearing(layout, { server, interferers }, moment) {
  const where = `on ${$("resource").selectedOptions[0].text} in frame ${layout.frames[moment]}`;
  if (server.sinr_db === undefined) {
    return `Not served ${where}, where it would hear ${interferers.length ? "these" : "no other sector"}.`;
  }
  const { power_db, over_noise_db, sinr_db } = server;
  const offset = power_db ? `${decibels(Math.abs(power_db))} ${power_db < 0 ? "below" : "above"} ` : "";
  const levels = `${decibels(over_noise_db)} over noise, SINR ${decibels(sinr_db)}`;
  return `Served ${where} at ${offset}full power: ${levels}${layout.subbands ? " before fast fading" : ""}.`;
}
