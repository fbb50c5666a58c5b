// Draws a scene of nodes, links and streams, and lets a finger or a mouse zoom, pan and choose.
// It draws in the screen's pixels, so that text keeps its size at every zoom.
import {bounds, place, scales} from "./layout.js";

const MARGIN = 38, HOP_MOST = 170, ZOOM_MOST = 12, REACH = 26, DRAG = 8;
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const distance = (p, q) => Math.hypot(p[0] - q[0], p[1] - q[1]);
const along = (p, q, part) => [p[0] + part * (q[0] - p[0]), p[1] + part * (q[1] - p[1])];

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function line([x1, y1], [x2, y2], attributes) {
  return shape("line", {x1, y1, x2, y2, ...attributes});
}

function badge(at, text, kind = "") {
  const width = Math.max(18, 8 * text.length + 8);
  return shape("g", {class: `badge ${kind}`, transform: `translate(${at})`},
    shape("rect", {x: -width / 2, y: -9, width, height: 18, rx: 9}), shape("text", {}, text));
}

export class MeshMap {
  places = new Map();
  scene = {nodes: [], links: [], streams: []};
  chosen = null; // the id of a node or a link
  zoom = 1;
  shift = [0, 0];
  pointers = new Map();
  dragged = 0;

  constructor(svg, onChoice) {
    this.svg = svg;
    this.onChoice = onChoice;
    new ResizeObserver(() => this.draw()).observe(svg);
    svg.onpointerdown = event => {
      if (!this.pointers.size) this.dragged = 0;
      this.pointers.set(event.pointerId, this.spot(event));
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = event => this.move(event);
    svg.onpointercancel = event => this.pointers.delete(event.pointerId);
    svg.onpointerup = event => {
      if (this.pointers.delete(event.pointerId) && this.dragged < DRAG)
        this.choose(this.nearest(this.spot(event)));
    };
    svg.onwheel = event => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, this.spot(event));
    };
  }

  get size() {
    const {width, height} = this.svg.getBoundingClientRect();
    return [width, height];
  }

  // An event's position, from the middle of the map.
  spot(event) {
    const {left, top, width, height} = this.svg.getBoundingClientRect();
    return [event.clientX - left - width / 2, event.clientY - top - height / 2];
  }

  move(event) {
    const before = this.pointers.get(event.pointerId), now = this.spot(event);
    if (!before) return;
    const other = [...this.pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.pointers.set(event.pointerId, now);
    this.dragged += other ? DRAG : distance(before, now);
    this.shift = this.shift.map((x, axis) => x + (now[axis] - before[axis]) / this.pointers.size);
    if (other) this.zoomBy(distance(now, other) / (distance(before, other) || 1), along(now, other, 0.5));
    else this.draw();
  }

  zoomBy(factor, around = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 1, ZOOM_MOST);
    this.shift = along(around, this.shift, zoom / this.zoom);
    this.zoom = zoom;
    this.draw();
  }

  // A finger is wider than a link, so the nearest thing within reach counts.
  nearest(spot) {
    const things = [...this.scene.nodes.map(node => [node.id, this.at.get(node.id)]),
      ...this.scene.links.map(({id, a, b}) => [id, along(this.at.get(a), this.at.get(b), 0.5)])];
    things.sort((p, q) => distance(p[1], spot) - distance(q[1], spot));
    return things.length && distance(things[0][1], spot) < REACH ? things[0][0] : null;
  }

  choose(id) {
    this.chosen = id;
    this.draw();
  }

  show(scene) {
    const names = scene.nodes.map(node => node.id), [width, height] = this.size;
    for (const name of this.places.keys())
      if (!names.includes(name)) this.places.delete(name);
    place(this.places, names, scene.links, width - 2 * MARGIN, height - 2 * MARGIN);
    this.scene = scene;
    this.draw();
  }

  arrange() {
    this.places.clear();
    this.zoom = 1;
    this.show(this.scene);
  }

  // Sets each node's position on the screen, and returns the usual room between two nodes.
  project() {
    const [width, height] = this.extent, box = bounds([...this.places.values()]);
    const [x, y] = scales(box, width - 2 * MARGIN, height - 2 * MARGIN)
      .map(scale => Math.min(scale, HOP_MOST) * this.zoom);
    this.shift = this.shift.map((shift, axis) => {
      const most = (this.zoom - 1) * (axis ? height : width) / 2;
      return clamp(shift, -most, most);
    });
    this.at = new Map([...this.places].map(([name, point]) => [name, [
      x * (point[0] - box.left - box.width / 2) + this.shift[0],
      y * (point[1] - box.top - box.height / 2) + this.shift[1]]]));
    const points = [...this.at.values()];
    const gaps = points.map(p => Math.min(HOP_MOST, ...points.filter(q => q !== p).map(q => distance(p, q))));
    return gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 3)];
  }

  drawStream({from, to, flowing}, radius) {
    const p = this.at.get(from), q = this.at.get(to), size = radius * 0.42;
    const degrees = Math.atan2(q[1] - p[1], q[0] - p[0]) * 180 / Math.PI;
    const tip = along(q, p, (radius + 1) / (distance(p, q) || 1));
    return shape("g", {class: flowing ? "stream" : "stream quiet", "data-id": `${from} ${to}`},
      line(p, q, {"stroke-width": radius * 0.75}),
      shape("path", {d: `M0 0L${-1.6 * size} ${size}V${-size}Z`, transform: `translate(${tip}) rotate(${degrees})`}));
  }

  drawNode(node, radius) {
    const font = Math.min(radius * 0.95, 3 * radius / node.name.length);
    return shape("g", {class: `node ${node.kind}`, "data-id": node.id, transform: `translate(${this.at.get(node.id)})`},
      shape("circle", {class: "disc", r: radius}),
      node.here ? shape("circle", {class: "here", r: radius + 3}) : "",
      font >= 6.5 ? shape("text", {class: "name", "font-size": font}, node.name) : "");
  }

  // Where a node's note stays on the screen and clear of its links, its streams and what is
  // `taken`: the middles of the nodes and of the notes so far, to which it adds its own.
  noteSpot({id, note}, radius, taken) {
    const [x, y] = this.at.get(id), [width, height] = this.extent, half = 3.3 * note.length;
    const toward = (ends, weight) => ends.filter(pair => pair.includes(id)).map(pair => {
      const other = this.at.get(pair.find(end => end !== id) ?? id);
      return {weight, angle: Math.atan2(other[1] - y, other[0] - x)};
    });
    const obstacles = [...toward(this.scene.links.map(({a, b}) => [a, b]), 1),
      ...toward(this.scene.streams.map(({from, to}) => [from, to]), 4)];
    const spots = [90, 45, 135, 225, 315, 270, 0, 180].map(degrees => {
      const angle = degrees * Math.PI / 180, [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      const at = [x + (radius + 3) * cos + Math.round(cos) * half, y + (radius + 3) * sin + Math.round(sin) * 6];
      const outside = Math.abs(at[0]) + half > width / 2 || Math.abs(at[1]) + 6 > height / 2;
      const covers = taken.some(([u, v]) => Math.abs(u - at[0]) < 2 * half + 2 && Math.abs(v - at[1]) < 13);
      return {at, cost: 100 * outside + 10 * covers + obstacles.reduce(
        (sum, each) => sum + each.weight * Math.max(0, Math.cos(each.angle - angle) - 0.78), 0)};
    });
    const {at} = spots.reduce((best, spot) => spot.cost < best.cost ? spot : best);
    taken.push(at);
    return at;
  }

  drawLabels(node, radius, room, taken) {
    const [x, y] = this.at.get(node.id), labels = [];
    if (node.note && room >= 28)
      labels.push(shape("text", {class: node.short ? "note short" : "note",
        transform: `translate(${this.noteSpot(node, radius, taken)})`}, node.note));
    if (node.faulty) labels.push(badge([x + radius * 0.7 + 4, y - radius * 0.7 - 4], "!"));
    return labels;
  }

  draw() {
    const {nodes, links, streams} = this.scene, [width, height] = this.extent = this.size;
    if (!nodes.length) return;
    const room = this.project(), radius = clamp(Math.min(room * 0.36, 8 + room * 0.12), 5, 20);
    const middle = link => along(this.at.get(link.a), this.at.get(link.b), 0.5);
    const link = links.find(each => each.id === this.chosen), taken = [...this.at.values()];
    const chosen = link ? middle(link) : this.at.get(this.chosen);
    this.svg.setAttribute("viewBox", `${-width / 2} ${-height / 2} ${width} ${height}`);
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    this.svg.replaceChildren(
      ...links.map(({id, a, b, kind}) => line(this.at.get(a), this.at.get(b), {class: `link ${kind}`, "data-id": id})),
      ...streams.map(stream => this.drawStream(stream, radius)),
      ...links.filter(each => each.used && each.kind !== "good").map(({a, b, kind}) =>
        line(this.at.get(a), this.at.get(b), {class: `link ${kind}`})),
      ...nodes.map(node => this.drawNode(node, radius)),
      ...nodes.flatMap(node => this.drawLabels(node, radius, room, taken)),
      ...links.filter(each => each.badge).map(each => badge(middle(each), each.badge, each.badgeKind)),
      chosen ? shape("circle", {class: "chosen", cx: chosen[0], cy: chosen[1], r: link ? 20 : radius + 6}) : "");
    this.onChoice(chosen ? this.chosen : null, chosen?.[1] > 0);
  }
}
