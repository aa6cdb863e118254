// What lies under the markers: a grid of meridians and parallels, tiles if the operator set any, and the scale.

/** @import {View} from './view.js' */

import { fill, setText, svg } from '../dom.js';
import { wrapLongitude } from './view.js';

/** The last zoom level that tile servers commonly have; beyond it tiles are enlarged. */
const deepestTiles = 18;

/**
 * @param {number} limit
 * @returns {number} the largest of 1, 2 or 5 times a power of ten that is within the limit
 */
function roundNumber(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} maxStep
 * @returns {{value: number, digits: number}[]} round degrees between the two
 */
function gridLines(from, to, maxStep) {
  const step = [90, 30].find((wide) => wide <= maxStep) ?? roundNumber(maxStep);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  const lines = [];
  for (let i = Math.ceil(from / step); i * step <= to; i++) lines.push({ value: i * step, digits });
  return lines;
}

/**
 * @param {number} value
 * @param {number} digits
 * @param {string} hemispheres the letters for positive and negative values
 * @returns {string}
 */
function degreeLabel(value, digits, hemispheres) {
  const size = Math.abs(value).toFixed(digits);
  return Number(size) % 180 === 0 ? `${size}°` : `${size}°${hemispheres[value > 0 ? 0 : 1]}`;
}

/**
 * @param {Element} layer
 * @param {View} view
 */
export function drawGrid(layer, view) {
  const { width, height } = view;
  const northWest = view.toPosition({ x: 0, y: 0 });
  const southEast = view.toPosition({ x: width, y: height });
  const perPixel = 360 / view.scale;
  const labels = [];
  let path = '';
  for (const { value, digits } of gridLines(northWest.lon, southEast.lon, 200 * perPixel)) {
    const x = (value - northWest.lon) / perPixel;
    path += `M${x} 0V${height}`;
    if (x < width - 60) labels.push(svg('text', { x: x + 4, y: height - 6 }, degreeLabel(wrapLongitude(value), digits, 'EW')));
  }
  const latitudeStep = Math.min(30, (200 * (northWest.lat - southEast.lat)) / height);
  for (const { value, digits } of gridLines(southEast.lat, northWest.lat, latitudeStep)) {
    const { y } = view.toScreen({ lat: value, lon: 0 });
    path += `M0 ${y}H${width}`;
    if (y > 18 && y < height - 20) labels.push(svg('text', { x: 6, y: y - 4 }, degreeLabel(value, digits, 'NS')));
  }
  const cross = `M${width / 2 - 6} ${height / 2}h12M${width / 2} ${height / 2 - 6}v12`;
  fill(layer, svg('path', { d: path }), svg('path', { d: cross, class: 'centre' }), ...labels);
}

/**
 * @param {Element} layer
 * @param {View} view
 * @param {string} template a URL with {z}, {x} and {y}
 */
export function drawTiles(layer, view, template) {
  const z = Math.min(Math.round(view.zoom), deepestTiles);
  const count = 2 ** z;
  const size = view.scale / count;
  const left = view.centre.x * view.scale - view.width / 2;
  const top = view.centre.y * view.scale - view.height / 2;
  const unused = new Map([...layer.children].map((tile) => [tile.id, tile]));
  for (let column = Math.floor(left / size); column * size < left + view.width; column++) {
    for (let y = Math.max(0, Math.floor(top / size)); y < count && y * size < top + view.height; y++) {
      const id = `tile-${z}-${column}-${y}`;
      const x = ((column % count) + count) % count;
      const href = template.replaceAll('{z}', `${z}`).replaceAll('{x}', `${x}`).replaceAll('{y}', `${y}`);
      const tile = unused.get(id) ?? layer.appendChild(newTile(id, href));
      unused.delete(id);
      // The extra half pixel hides the seams.
      const box = { x: column * size - left, y: y * size - top, width: size + 0.5, height: size + 0.5 };
      for (const [name, value] of Object.entries(box)) tile.setAttribute(name, `${value}`);
    }
  }
  for (const tile of unused.values()) tile.remove();
}

/**
 * @param {string} id
 * @param {string} href
 * @returns {Element} a tile that leaves the plain grid in view if it fails to load
 */
function newTile(id, href) {
  const tile = svg('image', { id, href });
  tile.onerror = () => tile.setAttribute('visibility', 'hidden');
  return tile;
}

/**
 * Sizes the bar to a round distance at the centre's latitude.
 * @param {HTMLElement} bar
 * @param {View} view
 */
export function drawScale(bar, view) {
  const perPixel = view.metresPerPixel(view.middle.lat);
  const metres = roundNumber(130 * perPixel);
  bar.style.width = `${metres / perPixel}px`;
  setText(bar, metres >= 1000 ? `${metres / 1000} km` : `${Number(metres.toPrecision(1))} m`);
}
