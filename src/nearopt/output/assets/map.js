// Draws the plan that map_page.py put in the page. Ids are only ever set as text, never as markup.
"use strict";

const PALETTE = ["#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#17becf", "#bcbd22"];
const UNSERVED_COLOUR = "#cf222e";
const EQUATOR_METRES = 40075017;
const HOVER_PIXELS = 12;
const MARGIN_PIXELS = 55;
const ROOM_FOR_CLIENTS = 400; // With more in view, their marks shrink.
const MOST_LINKS_IN_VIEW = 20000; // More would hide the clients, and be slow to draw.
const MOST_CLIENT_LABELS = 40;
const MOST_IN_TOOLTIP = 4;
const LONGEST_LABEL = 28;
const TILE_PIXELS = 256;
const DEEPEST_TILES = 19;

const element = (id) => document.getElementById(id);
const plan = JSON.parse(element("plan").textContent);
const { sites, closedSites, clients, links } = plan;
const canvas = document.querySelector("#map canvas");
const pen = canvas.getContext("2d");

// The point of the plan that is in the middle of the canvas, and the pixels to one of its units.
const view = { x: 0, y: 0, scale: 1, scaleOfAll: 1, width: 0, height: 0 };
const siteOfClient = new Int32Array(clients.ids.length).fill(-1);
links.forEach(([client, site]) => (siteOfClient[client] = site));
const heaviest = plan.weights.reduce((most, weight) => Math.max(most, weight), 0) || 1;

// The view

const across = (x) => (x - view.x) * view.scale + view.width / 2;
const down = (y) => (y - view.y) * view.scale + view.height / 2;
const pixelOf = (layer, at) => [across(layer.x[at]), down(layer.y[at])];
const isInView = ([x, y]) => x >= 0 && x <= view.width && y >= 0 && y <= view.height;
const inView = (layer) => [...layer.ids.keys()].filter((at) => isInView(pixelOf(layer, at)));

function measureCanvas() {
  view.width = canvas.clientWidth;
  view.height = canvas.clientHeight;
  canvas.width = view.width * devicePixelRatio;
  canvas.height = view.height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
}

function rangeOf(axis) {
  const values = [sites, closedSites, clients].flatMap((layer) => layer[axis]);
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function showAll() {
  const [left, right] = rangeOf("x");
  const [top, bottom] = rangeOf("y");
  view.x = (left + right) / 2;
  view.y = (top + bottom) / 2;

  const toFitWidth = Math.max(view.width - 2 * MARGIN_PIXELS, 1) / (right - left);
  const toFitHeight = Math.max(view.height - 2 * MARGIN_PIXELS, 1) / (bottom - top);
  const scale = Math.min(toFitWidth, toFitHeight);
  const forOnePoint = plan.onGlobe ? EQUATOR_METRES / 10 : 1;
  view.scale = view.scaleOfAll = Number.isFinite(scale) ? scale : forOnePoint;
  viewChanged();
}

// The place under the pixel (x, y) stays where it is.
function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.scaleOfAll / 64), view.scaleOfAll * 1e6);
  view.x += (x - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y += (y - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  viewChanged();
}

function move(right, downwards) {
  view.x -= right / view.scale;
  view.y -= downwards / view.scale;
  viewChanged();
}

function viewChanged() {
  element("tooltip").hidden = true;
  redraw();
}

// Drawing

let isDrawingDue = false;
let sought = null; // The feature that the search found.

function redraw() {
  if (isDrawingDue) return;
  isDrawingDue = true;
  requestAnimationFrame(() => {
    isDrawingDue = false;
    draw();
  });
}

function draw() {
  pen.fillStyle = "#f6f8fa";
  pen.fillRect(0, 0, view.width, view.height);
  element("credit").hidden = !element("show-streets").checked;
  if (element("show-streets").checked) drawStreets();

  const clientsInView = inView(clients);
  const crowding = Math.min(1, Math.sqrt(ROOM_FOR_CLIENTS / clientsInView.length));
  const shownClients = element("show-clients").checked ? clientsInView : [];
  if (element("show-links").checked && clientsInView.length <= MOST_LINKS_IN_VIEW) drawLinks(crowding);
  if (element("show-closed").checked) drawClosedSites();
  shownClients.forEach((client) => drawClient(client, crowding));

  const sitesInView = inView(sites);
  sitesInView.forEach(drawOpenSite);
  const taken = [];
  drawLabels(sites, sitesInView, "bold 12px system-ui, sans-serif", taken);
  if (shownClients.length <= MOST_CLIENT_LABELS) {
    const apart = shownClients.filter((client) => !isAtItsSite(client));
    drawLabels(clients, apart, "11px system-ui, sans-serif", taken);
  }
  if (sought) drawRing(pixelOf(sought.kind.layer, sought.at));
  drawScaleBar();
}

function drawRing([x, y]) {
  pen.beginPath();
  pen.arc(x, y, HOVER_PIXELS, 0, 2 * Math.PI);
  pen.lineWidth = 2;
  pen.strokeStyle = "#000";
  pen.stroke();
}

function isAtItsSite(client) {
  const site = siteOfClient[client];
  return site >= 0 && sites.x[site] === clients.x[client] && sites.y[site] === clients.y[client];
}

// Each site takes the colour whose nearest use is furthest away, so that neighbours differ.
function chooseColours() {
  const chosen = [];
  for (const site of sites.ids.keys()) {
    const nearestUse = PALETTE.map(() => Infinity);
    chosen.forEach((colour, other) => {
      const away = (sites.x[site] - sites.x[other]) ** 2 + (sites.y[site] - sites.y[other]) ** 2;
      nearestUse[colour] = Math.min(nearestUse[colour], away);
    });
    chosen.push(nearestUse.indexOf(Math.max(...nearestUse)));
  }
  return chosen.map((colour) => PALETTE[colour]);
}

const siteColours = chooseColours();

function drawLinks(crowding) {
  pen.lineWidth = Math.max(crowding, 0.3);
  pen.globalAlpha = 0.5;
  for (const [client, site] of links) {
    const start = pixelOf(clients, client);
    const end = pixelOf(sites, site);
    const isSeen = isInView(start) || links.length <= MOST_LINKS_IN_VIEW;
    if (!isSeen) continue;
    pen.strokeStyle = siteColours[site];
    pen.beginPath();
    pen.moveTo(...start);
    pen.lineTo(...end);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function drawClosedSites() {
  const shown = inView(closedSites);
  const half = Math.max(1.5, 5 * Math.min(1, Math.sqrt(ROOM_FOR_CLIENTS / shown.length)));
  pen.lineWidth = 1;
  pen.strokeStyle = "#6e7781";
  for (const site of shown) {
    const [x, y] = pixelOf(closedSites, site);
    pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
  }
}

function drawClient(client, crowding) {
  const [x, y] = pixelOf(clients, client);
  const radius = Math.max(1, crowding * (2.5 + 3 * Math.sqrt(plan.weights[client] / heaviest)));
  const site = siteOfClient[client];
  pen.fillStyle = site < 0 ? UNSERVED_COLOUR : siteColours[site];
  if (radius <= 1) {
    pen.fillRect(x - 1, y - 1, 2, 2); // far quicker than a circle
    return;
  }

  pen.beginPath();
  if (site >= 0) {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    return;
  }
  pen.moveTo(x - radius, y - radius);
  pen.lineTo(x + radius, y + radius);
  pen.moveTo(x - radius, y + radius);
  pen.lineTo(x + radius, y - radius);
  pen.lineWidth = 1.5;
  pen.strokeStyle = UNSERVED_COLOUR;
  pen.stroke();
}

function drawOpenSite(site) {
  const [x, y] = pixelOf(sites, site);
  pen.beginPath();
  for (let corner = 0; corner < 10; corner++) {
    const radius = corner % 2 ? 4.5 : 11;
    const angle = (corner * Math.PI) / 5;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
  pen.closePath();
  pen.lineWidth = 2.5;
  pen.strokeStyle = "#fff";
  pen.stroke();
  pen.fillStyle = "#000";
  pen.fill();
}

// A label that would cover an earlier one is left out, until the reader zooms in.
function drawLabels(layer, shown, font, taken) {
  pen.font = font;
  for (const at of shown) {
    const id = layer.ids[at];
    const text = id.length > LONGEST_LABEL ? id.slice(0, LONGEST_LABEL) + "\u2026" : id;
    const [x, y] = pixelOf(layer, at);
    const width = pen.measureText(text).width;
    const box = { left: Math.min(x + 9, view.width - width - 2), base: y - 8, width };
    const overlaps = (other) =>
      Math.abs(box.base - other.base) < 14 &&
      box.left < other.left + other.width &&
      other.left < box.left + box.width;
    if (taken.some(overlaps)) continue;
    taken.push(box);
    write(text, box.left, box.base);
  }
}

function write(text, x, y) {
  pen.lineWidth = 3;
  pen.lineJoin = "round";
  pen.strokeStyle = "#fff";
  pen.strokeText(text, x, y);
  pen.fillStyle = "#1f2328";
  pen.fillText(text, x, y);
}

function drawScaleBar() {
  const mercatorStretch = Math.cosh(2 * Math.PI * (0.5 - view.y));
  const perPixel = (plan.onGlobe ? EQUATOR_METRES / mercatorStretch : 1) / view.scale;
  const longest = 140 * perPixel;
  const power = 10 ** Math.floor(Math.log10(longest));
  const length = power * ([5, 2].find((digit) => digit * power <= longest) ?? 1);

  const rounded = (value) => Number(value.toPrecision(1));
  let text = String(rounded(length));
  if (plan.onGlobe) text = length < 1000 ? `${text} m` : `${rounded(length / 1000)} km`;
  pen.font = "12px system-ui, sans-serif";
  write(text, 12, view.height - 18);
  pen.fillRect(12, view.height - 13, length / perPixel, 3);
  canvas.dataset.scaleBar = text;
}

// The street map, which is fetched only while its box is ticked

const tiles = new Map();

function drawStreets() {
  const level = Math.min(Math.max(Math.round(Math.log2(view.scale / TILE_PIXELS)), 0), DEEPEST_TILES);
  const count = 2 ** level;
  const size = view.scale / count;
  const firstColumn = Math.floor(-across(0) / size);
  const firstRow = Math.max(Math.floor(-down(0) / size), 0);

  pen.globalAlpha = 0.6;
  for (let column = firstColumn; across(column / count) < view.width; column++) {
    for (let row = firstRow; row < count && down(row / count) < view.height; row++) {
      const tile = tileAt(`${level}/${((column % count) + count) % count}/${row}`);
      if (tile.naturalWidth) pen.drawImage(tile, across(column / count), down(row / count), size, size);
    }
  }
  pen.globalAlpha = 1;
}

function tileAt(address) {
  if (!tiles.has(address)) {
    const tile = new Image();
    tile.onload = redraw;
    tile.onerror = () => (element("message").textContent = "The street map cannot be loaded.");
    tile.src = `${element("map").dataset.tileServer}/${address}.png`;
    tiles.set(address, tile);
  }
  return tiles.get(address);
}

// What is under the pointer

const KINDS = [
  { name: "open site", layer: sites, isShown: () => true },
  { name: "client", layer: clients, isShown: () => element("show-clients").checked },
  { name: "closed site", layer: closedSites, isShown: () => element("show-closed").checked },
];

// All that lies at the nearest place, since a site and some clients often share one.
function featuresNear(x, y) {
  let least = HOVER_PIXELS;
  let found = [];
  for (const kind of KINDS.filter((kind) => kind.isShown())) {
    for (const at of kind.layer.ids.keys()) {
      const away = Math.hypot(across(kind.layer.x[at]) - x, down(kind.layer.y[at]) - y);
      if (away < least) [least, found] = [away, []];
      if (away === least) found.push({ kind, at });
    }
    // A star is drawn over the clients around it, so it is the one that is meant.
    if (kind.layer === sites && least < HOVER_PIXELS / 2) return found;
  }
  return found;
}

function showTooltip(features, x, y) {
  const tooltip = element("tooltip");
  tooltip.hidden = features.length === 0;
  tooltip.replaceChildren(...features.slice(0, MOST_IN_TOOLTIP).map(description));
  if (features.length > MOST_IN_TOOLTIP) tooltip.append(`and ${features.length - MOST_IN_TOOLTIP} more`);

  tooltip.style.left = "0"; // so that it is measured at its full width
  const beside = (at, size, room) => (at + 14 + size <= room ? at + 14 : Math.max(at - 14 - size, 0));
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, view.height)}px`;
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, view.width)}px`;
}

function description({ kind, at }) {
  const block = document.createElement("div");
  const id = document.createElement("b");
  id.textContent = kind.layer.ids[at];
  const details = kind.layer.details.map(([name, values]) => `\n${name}: ${values[at]}`);
  block.append(`${kind.name} `, id, ...details);
  return block;
}

function find(text) {
  const isExact = (id) => id === text;
  const isPart = (id) => id.toLowerCase().includes(text.toLowerCase());
  for (const matches of [isExact, isPart]) {
    for (const kind of KINDS) {
      const at = kind.layer.ids.findIndex(matches);
      if (at >= 0) return { kind, at };
    }
  }
  return null;
}

function goTo(text) {
  sought = text === "" ? null : find(text);
  element("message").textContent = sought || text === "" ? "" : "No id matches.";
  if (!sought) return;
  view.x = sought.kind.layer.x[sought.at];
  view.y = sought.kind.layer.y[sought.at];
  view.scale = Math.max(view.scale, 4 * view.scaleOfAll);
  redraw();
  showTooltip([sought], view.width / 2, view.height / 2);
}

// The mouse, fingers and keys

const pressed = new Map();
const positionOf = (event) => [event.offsetX, event.offsetY];
const hover = (event) => showTooltip(featuresNear(...positionOf(event)), ...positionOf(event));

function drag(event) {
  const [x, y] = positionOf(event);
  const [lastX, lastY] = pressed.get(event.pointerId);
  pressed.set(event.pointerId, [x, y]);
  const otherFinger = [...pressed].find(([id]) => id !== event.pointerId);
  if (!otherFinger) {
    move(x - lastX, y - lastY);
    return;
  }
  const [heldX, heldY] = otherFinger[1];
  const before = Math.hypot(lastX - heldX, lastY - heldY);
  if (before > 0) zoom(Math.hypot(x - heldX, y - heldY) / before, heldX, heldY);
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, positionOf(event));
};
canvas.onpointermove = (event) => (pressed.has(event.pointerId) ? drag(event) : hover(event));
canvas.onpointerup = canvas.onpointercancel = (event) => {
  pressed.delete(event.pointerId);
  hover(event); // a finger cannot hover, so a tap does
};
canvas.onmouseleave = () => (element("tooltip").hidden = true);
canvas.ondblclick = (event) => zoom(2, ...positionOf(event));
canvas.onwheel = (event) => {
  event.preventDefault();
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 40 * event.deltaY;
  zoom(2 ** (-pixels / 240), ...positionOf(event));
};

const KEYS = {
  "+": () => zoom(2),
  "-": () => zoom(0.5),
  ArrowLeft: () => move(80, 0),
  ArrowRight: () => move(-80, 0),
  ArrowUp: () => move(0, 80),
  ArrowDown: () => move(0, -80),
};
canvas.onkeydown = (event) => {
  if (!(event.key in KEYS) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
};

element("zoom-in").onclick = () => zoom(2);
element("zoom-out").onclick = () => zoom(0.5);
element("show-all").onclick = showAll;
element("search").onchange = (event) => goTo(event.target.value);
element("controls").onchange = redraw;
window.onresize = () => {
  measureCanvas();
  viewChanged();
};

// Only what this plan has is offered. Where the candidates are the clients, they start hidden.
const offer = (id, isPresent) => (element(id).parentElement.hidden = !isPresent);
offer("show-clients", clients.ids.length > 0);
offer("show-closed", closedSites.ids.length > 0);
offer("show-links", links.length > 0);
offer("show-streets", plan.onGlobe);
element("unserved").hidden = !siteOfClient.includes(-1);
element("show-closed").checked = !plan.sitesAreClients;

measureCanvas();
showAll();
