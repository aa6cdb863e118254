// The map panel: what is drawn, the list beside it, and the banner for emergencies.

/** @import {Item, State} from '../types.js' */
/** @import {Placed} from './symbols.js' */

import { post } from '../api.js';
import { el, find, named, setText, showList } from '../dom.js';
import { ago, degrees, positionLine } from '../format.js';
import { watchGestures } from './gestures.js';
import { drawGrid, drawScale, drawTiles } from './ground.js';
import { drawItems, icon } from './symbols.js';
import { isDrawable, View } from './view.js';

const surface = find('#map', SVGSVGElement);
const list = find('#map-list');
const view = new View();

/** @type {State['map']} */
let content = { items: [], leftOut: 0 };
/** @type {string | undefined} */
let selected;
/** The map keeps everything in view until the operator moves it. */
let following = true;
let fitted = '';
let frame = 0;
let lookUp = 0;
let lookedUp = '';

/** @param {State['map']} map */
export function showMap(map) {
  content = map;
  showList(find('#emergencies'), map.items.filter(({ shape }) => shape === 'emergency').map(alarm), emergencyBanner);
  showList(list, map.items, listRow);
  setText(find('#map-left-out'), map.leftOut ? `${map.leftOut} more are not shown.` : '');
  select(selected);
}

/**
 * @param {Item} item
 * @returns {item is Placed}
 */
function isPlaced(item) {
  return item.position !== undefined && isDrawable(item.position);
}

function drawSoon() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function draw() {
  ({ width: view.width, height: view.height } = surface.getBoundingClientRect());
  if (view.width === 0 || view.height === 0) return;
  const placed = content.items.filter(isPlaced);
  if (following) follow(placed);
  find('#map-empty').hidden = placed.length > 0;
  if (content.tiles) drawTiles(find('#map-tiles', SVGElement), view, content.tiles);
  drawGrid(find('#map-grid', SVGElement), view);
  drawItems(find('#map-items', SVGElement), view, placed, selected);
  drawScale(find('#map-scale'), view);
  showCentre();
}

/**
 * Fits the view anew when something comes, goes or walks out of it, but not for every step of a contact.
 * @param {Placed[]} placed
 */
function follow(placed) {
  const key = JSON.stringify([view.width, view.height, placed.map(({ uid }) => uid).sort()]);
  const strayed = placed.map(({ position }) => view.toScreen(position))
    .some(({ x, y }) => x < 0 || y < 0 || x > view.width || y > view.height);
  if (key !== fitted || strayed) view.fit(placed.map(({ position }) => position));
  fitted = key;
}

/** Shows the centre's position. Its MGRS comes from the bridge, and is blank until that has answered. */
function showCentre() {
  const centre = view.middle;
  const text = degrees(centre);
  if (lookedUp === text) return;
  lookedUp = find('#map-degrees').textContent = text;
  find('#map-mgrs').textContent = '';
  clearTimeout(lookUp);
  lookUp = setTimeout(async () => {
    const position = await post('position', centre).catch(() => undefined); // a lost bridge has its own banner
    if (lookedUp !== text) return;
    if (position) find('#map-mgrs').textContent = position.mgrs;
    else lookedUp = '';
  }, 150);
}

function moved() {
  following = false;
  drawSoon();
}

/** @param {string | undefined} uid */
function select(uid) {
  selected = uid;
  for (const button of list.querySelectorAll('button')) button.ariaPressed = String(button.dataset.id === uid);
  drawSoon();
}

/** @param {string} uid */
function goTo(uid) {
  select(uid);
  const item = content.items.find((candidate) => candidate.uid === uid);
  if (!item || !isPlaced(item)) return;
  view.centreOn(item.position);
  view.zoom = Math.max(view.zoom, 12);
  moved();
}

/**
 * @param {Item} item
 * @returns {HTMLElement}
 */
function listRow(item) {
  const button = el('button', '', icon(item.shape),
    el('span', 'grow',
      named(item.label || 'No label'), ' ', el('span', 'hint', `${item.kind}, `, ago(item.time)),
      positionLine(item.position),
      item.position && !isPlaced(item) && el('span', 'hint', 'Too near the pole to draw.'),
      item.remarks && el('span', 'remarks', item.remarks)));
  button.dataset.id = item.uid;
  button.onclick = () => goTo(item.uid);
  return el('li', '', button);
}

/**
 * @param {Item} item
 * @returns {{uid: string, who: string, what: string, position: Item['position'], drawn: boolean}} what stays the same as an emergency repeats
 */
function alarm(item) {
  const { uid, label, kind, position, remarks } = item;
  return { uid, who: label, what: remarks ? `${kind}: ${remarks}` : kind, position, drawn: isPlaced(item) };
}

/**
 * @param {ReturnType<typeof alarm>} emergency
 * @returns {HTMLElement}
 */
function emergencyBanner({ uid, who, what, position, drawn }) {
  const button = el('button', '', 'Show on map');
  button.onclick = () => {
    goTo(uid);
    surface.scrollIntoView({ block: 'center' });
  };
  const headline = el('p', '', el('b', '', 'Emergency: '), named(who), ', ', el('bdi', '', what));
  return el('div', 'banner', el('div', 'grow', headline, positionLine(position)), drawn && button);
}

watchGestures(surface, view, moved, (uid) => {
  select(uid);
  list.querySelector('[aria-pressed="true"]')?.scrollIntoView({ block: 'nearest' });
});
for (const [id, levels] of Object.entries({ '#map-in': 1, '#map-out': -1 })) {
  find(id).onclick = () => {
    view.zoomBy(levels);
    moved();
  };
}
find('#map-fit').onclick = () => {
  following = true;
  fitted = '';
  drawSoon();
};
setInterval(drawSoon, 5000); // ages go on while the bridge is lost
new ResizeObserver(drawSoon).observe(surface);
