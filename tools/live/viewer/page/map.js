// The map: cells, beams and terminals, with zoom and pan.

import {
  BLUE, GREY, RAMP, RANKS, RED, beamColour, blank, clamp, length, line, powerPlace, roundUp, shade, text,
} from "./paint.js";

const DEGREE = Math.PI / 180, TURN = 2 * Math.PI;

export class Ground {
  #lobes = new Map();

  constructor(canvas, layout) {
    Object.assign(this, { canvas, layout });
    this.sectors = layout.sector_site.map(site => layout.site_xy_m[site]);
    this.reach_m = layout.wedges_m.map(corners => Math.max(...corners.map(it => Math.hypot(...it))));
    this.usual_m = this.reach_m.toSorted((a, b) => a - b)[this.reach_m.length >> 1];
    const placed = ([x, y], corners) => corners.map(([dx, dy]) => [x + dx, y + dy]);
    const cells = layout.outlines_m.map((corners, site) => placed(layout.site_xy_m[site], corners));
    const path = shapes => new Path2D(shapes.map(it => `M${it.join("L")}z`).join(""));
    this.cells = path(cells);
    this.border = path(cells.filter((_, site) => !layout.site_counted[site]));
    this.wedges = path(layout.wedges_m.map((corners, n) => placed(this.sectors[n], corners)));
    this.extent = [0, 1].map(axis => {
      const values = cells.flat().map(corner => corner[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    this.fit();
  }

  fit() {
    this.view = { zoom: 1, centre: this.extent.map(([low, high]) => (low + high) / 2) };
  }

  /** Pixels per metre. */
  get scale() {
    const [wide, high] = this.extent.map(([low, high]) => high - low);
    const { clientWidth, clientHeight } = this.canvas;
    return this.view.zoom * 0.97 * Math.min(clientWidth / wide, clientHeight / high);
  }

  /** From metres to pixels. */
  projection() {
    const { scale, view: { centre }, canvas: { clientWidth, clientHeight } } = this;
    return (x, y) => [clientWidth / 2 + (x - centre[0]) * scale, clientHeight / 2 - (y - centre[1]) * scale];
  }

  pan(right, down) {
    const { scale, view } = this;
    view.centre = [view.centre[0] - right / scale, view.centre[1] + down / scale];
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const right = this.canvas.clientWidth / 2 - x, down = this.canvas.clientHeight / 2 - y;
    this.pan(right, down);
    this.view.zoom = clamp(this.view.zoom * factor, 0.5, 500);
    this.pan(-right, -down);
  }

  /** The terminal nearest to a pixel, or null if none is near. */
  pick(map, x, y) {
    const project = this.projection();
    let found = null, nearest = 14;
    map.sector.forEach((sector, n) => {
      const [u, v] = project(map.xy_m[2 * n], map.xy_m[2 * n + 1]), apart = Math.hypot(u - x, v - y);
      if (sector >= 0 && apart < nearest) [found, nearest] = [n, apart];
    });
    return found;
  }

  /** The field strength of the array times that of a parabolic element, along +x and up to 1. */
  #lobe(steering_deg) {
    const { elements, spacing_wavelengths, beamwidth_deg, max_attenuation_db } = this.layout.antenna;
    const key = Math.round(steering_deg);
    if (!this.#lobes.has(key)) {
      const points = [];
      for (let deg = -180; deg < 180; deg += Math.min(3, 12 / elements)) {
        const phase = Math.PI * spacing_wavelengths * (Math.sin(deg * DEGREE) - Math.sin(key * DEGREE));
        const array = Math.abs(Math.sin(elements * phase) / elements / Math.sin(phase)) || 1;
        const loss_db = Math.min(12 * (deg / beamwidth_deg) ** 2, max_attenuation_db);
        points.push([deg * DEGREE, array * 10 ** (-loss_db / 20)]);
      }
      const peak = Math.max(...points.map(([, field]) => field));
      const corners = points.map(([angle, field]) => [Math.cos(angle), Math.sin(angle)].map(it => it * field / peak));
      this.#lobes.set(key, new Path2D(`M${corners.join("L")}z`));
    }
    return this.#lobes.get(key);
  }

  draw(map, quantity, colours, terminal, moment) {
    const [pen, width, height] = blank(this.canvas), project = this.projection(), { scale, layout } = this;
    const at = n => project(map.xy_m[2 * n], map.xy_m[2 * n + 1]), cell = this.usual_m * scale;
    const seen = ([x, y], margin) => x > -margin && x < width + margin && y > -margin && y < height + margin;
    this.#drawCells(pen, project, cell);

    const { beams } = map, screen = pen.getTransform();
    beams.sector.forEach((sector, n) => {
      const site = project(...this.sectors[sector]), size = 0.8 * Math.min(this.reach_m[sector] * scale, 1.3 * cell);
      if (!seen(site, size)) return;
      pen.translate(...site);
      pen.scale(size, -size);
      pen.rotate(layout.azimuth_deg[sector] * DEGREE);
      pen.fillStyle = beamColour(powerPlace(10 * Math.log10(beams.power[n])));
      pen.fill(this.#lobe(beams.steering_deg[n]));
      pen.setTransform(screen);
    });

    const perSite = map.sector.length / layout.sites.length, served = new Set(beams.terminal);
    const radius = clamp(0.27 * cell / Math.sqrt(perSite), 1.3, 5.5);
    const dots = [...RAMP, GREY].map(() => new Path2D()), rings = new Path2D();
    map[quantity].forEach((value, n) => {
      const spot = at(n);
      if (map.sector[n] < 0 || !seen(spot, radius)) return;
      circle(dots[Number.isNaN(value) ? RAMP.length : shade(colours.place(value))], spot, radius);
      if (served.has(n) && radius > 2) circle(rings, spot, radius + 1.3);
    });
    [...RAMP, GREY].map((colour, n) => [colour, dots[n]]).reverse().forEach(([fillStyle, path]) => {
      Object.assign(pen, { fillStyle }).fill(path);
    });
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 1.1 }).stroke(rings);

    const mast = clamp(cell / 14, 1.5, 5);
    layout.site_xy_m.map(it => project(...it)).forEach(([x, y], site) => {
      pen.fillStyle = "#000";
      pen.fill(new Path2D(`M${x} ${y - mast}l${mast} ${1.7 * mast}h${-2 * mast}z`));
      const name = layout.sites[site];
      if (cell > 40) label(pen, name.length > 18 ? `${name.slice(0, 17)}…` : name, x, y - 12, "#333");
    });

    const bar_m = roundUp(45 / scale), y = height - 5;
    line(pen, "#333", 1, [[4, y - 4], [4, y], [4 + bar_m * scale, y], [4 + bar_m * scale, y - 4]]);
    label(pen, length(bar_m), 4 + bar_m * scale / 2, y - 9, "#333");
    if (terminal) this.#drawChosen(pen, project, terminal, moment, at(terminal.number), radius);
  }

  #drawCells(pen, project, cell) {
    const { scale } = this;
    pen.save();
    pen.transform(scale, 0, 0, -scale, ...project(0, 0));
    Object.assign(pen, { fillStyle: "#fafbfc" }).fill(this.cells);
    Object.assign(pen, { fillStyle: "#e6e6e6" }).fill(this.border);
    if (cell > 25) Object.assign(pen, { strokeStyle: "#e3e6ea", lineWidth: 1 / scale }).stroke(this.wedges);
    Object.assign(pen, { strokeStyle: "#b9c0c9", lineWidth: clamp(cell / 40, 0.5, 1) / scale }).stroke(this.cells);
    pen.restore();
  }

  #drawChosen(pen, project, terminal, moment, spot, radius) {
    const { xy_m, sector, interferers = [] } = terminal;
    const way = Array.from(sector, (it, n) => it < 0 ? [NaN, NaN] : project(xy_m[2 * n], xy_m[2 * n + 1]));
    line(pen, "#555", 1.5, way);
    if (sector[moment] < 0) return;
    // With wrap-around, a site acts from its nearest copy, which may lie off the map.
    const from = ({ offset_m: [dx, dy] }) => project(xy_m[2 * moment] + dx, xy_m[2 * moment + 1] + dy);
    if (terminal.server) line(pen, BLUE, 2.5, [spot, from(terminal.server)]);
    pen.setLineDash([5, 5]);
    for (const it of interferers) line(pen, RED, 1 + 2 * it.share, [spot, from(it)]);
    pen.setLineDash([]);
    const ranks = Map.groupBy(interferers.keys(), n => this.layout.sector_site[interferers[n].sector]);
    pen.font = `bold ${pen.font}`;
    for (const group of ranks.values()) {
      const [x, y] = from(interferers[group[0]]);
      label(pen, group.map(n => RANKS[n]).join(", "), x + 0.25 * (spot[0] - x), y + 0.25 * (spot[1] - y), RED);
    }
    const ring = new Path2D();
    circle(ring, spot, radius + 4);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 5 }).stroke(ring);
    Object.assign(pen, { strokeStyle: BLUE, lineWidth: 2.5 }).stroke(ring);
  }
}

function circle(path, [x, y], radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, TURN);
}

function label(pen, words, x, y, colour) {
  Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, textAlign: "center", lineJoin: "round" }).strokeText(words, x, y);
  text(pen, words, x, y, "center", colour);
}
