// Markers and their labels. Shapes follow the military symbols that TAK draws, so colour is never the only sign.

/** @import {Item, Position, Shape} from '../types.js' */
/** @import {View, XY} from './view.js' */

import { fill, svg } from '../dom.js';
import { age } from '../format.js';

/** @typedef {Item & {position: Position}} Placed */
/** @typedef {{left: number, right: number, top: number, bottom: number}} Box */

/**
 * Each outline is centred on the position that it marks.
 * @type {Record<Shape, string>}
 */
const outlines = {
  friendly: 'M-12-7h24v14h-24z',
  hostile: 'M0-12 12 0 0 12-12 0z',
  neutral: 'M-8-8h16v16h-16z',
  unknown: 'M-5-5a5 5 0 1 1 10 0a5 5 0 1 1 0 10a5 5 0 1 1-10 0a5 5 0 1 1 0-10z',
  contact: 'M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0zM-1.5 0a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0z',
  other: 'M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0z',
  emergency: 'M0-12 13 12h-26zM-.4-3h.8v7h-.8zM-.4 7.5h.8v.8h-.8z',
};

const maxLabel = 24;
const haloRadius = 24;

/**
 * @param {Shape} shape
 * @returns {Element}
 */
function symbol(shape) {
  return svg('path', { class: `symbol ${shape}`, d: outlines[shape] });
}

/**
 * @param {Shape} shape
 * @returns {Element} the symbol, for use in a list
 */
export function icon(shape) {
  return svg('svg', { class: 'icon', viewBox: '-15 -15 30 30', 'aria-hidden': 'true' }, symbol(shape));
}

/**
 * @param {Element} layer
 * @param {View} view
 * @param {Placed[]} items the most important first: those are drawn on top, and labelled first
 * @param {string | undefined} selected
 */
export function drawItems(layer, view, items, selected) {
  const margin = 30;
  const visible = [...items.filter(({ uid }) => uid === selected), ...items.filter(({ uid }) => uid !== selected)]
    .map((item) => ({ item, at: view.toScreen(item.position) }))
    .filter(({ at }) => at.x > -margin && at.x < view.width + margin && at.y > -margin && at.y < view.height + margin);
  const taken = visible.map(({ item, at: { x, y } }) => {
    const reach = item.shape === 'emergency' ? haloRadius : 10;
    return { left: x - reach, right: x + reach, top: y - reach, bottom: y + reach };
  });
  fill(layer, ...visible.map(({ item, at }) => {
    const radius = (item.accuracy ?? 0) / view.metresPerPixel(item.position.lat);
    const urgent = item.shape === 'emergency';
    return svg('g', { transform: `translate(${at.x} ${at.y})`, 'data-uid': item.uid },
      radius > 16 && radius < 5000 && svg('circle', { class: 'accuracy', r: radius }),
      urgent && svg('circle', { class: 'halo', r: haloRadius }),
      item.uid === selected && svg('circle', { class: 'selection', r: 17 }),
      symbol(item.shape),
      ...label(item, at, view.width, taken, urgent || item.uid === selected));
  }).reverse());
}

/**
 * Puts the label on whichever side has room. Without room it is left out, unless it is needed.
 * @param {Item} item
 * @param {XY} at
 * @param {number} mapWidth
 * @param {Box[]} taken gains the label's box
 * @param {boolean} needed
 * @returns {Element[]}
 */
function label(item, at, mapWidth, taken, needed) {
  const letters = [...(item.shape === 'emergency' ? `Emergency: ${item.label}` : item.label || item.kind)];
  const text = letters.length > maxLabel ? `${letters.slice(0, maxLabel - 1).join('')}…` : letters.join('');
  const width = Math.max(60, 8 * Math.min(letters.length, maxLabel));
  const gap = item.shape === 'emergency' ? haloRadius + 4 : 20;
  const sides = [
    { x: gap, y: 0, anchor: 'start', left: at.x + gap },
    { x: -gap, y: 0, anchor: 'end', left: at.x - gap - width },
    { x: 0, y: gap + 10, anchor: 'middle', left: at.x - width / 2 },
  ].map((side) => ({ ...side, right: side.left + width, top: at.y + side.y - 14, bottom: at.y + side.y + 14 }));
  const free = sides.find((box) => box.left >= 0 && box.right <= mapWidth && !taken.some((other) => overlap(box, other)));
  const side = free ?? (needed ? sides[at.x > mapWidth / 2 ? 1 : 0] : undefined);
  if (!side) return [];
  taken.push(side);
  return [
    svg('text', { x: side.x, y: side.y - 1, 'text-anchor': side.anchor }, text),
    svg('text', { x: side.x, y: side.y + 12, 'text-anchor': side.anchor, class: 'age' }, age(item.time)),
  ];
}

/**
 * @param {Box} a
 * @param {Box} b
 * @returns {boolean}
 */
function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}
