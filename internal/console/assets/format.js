// Times, counts and positions as people read them.

/** @import {Position, Problem} from './types.js' */

import { now } from './api.js';
import { el, named, setText } from './dom.js';

/**
 * @param {string} time
 * @returns {string} how long ago it was, in steps coarse enough to keep the page still
 */
export function age(time) {
  const seconds = (now() - Date.parse(time)) / 1000;
  if (seconds < 10) return 'just now';
  if (seconds < 60) return `${Math.floor(seconds / 10) * 10} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  if (seconds < 48 * 3600) return `${Math.floor(seconds / 3600)} h ago`;
  return `${Math.floor(seconds / 86_400)} days ago`;
}

/**
 * @param {string} time
 * @returns {HTMLTimeElement} an age that refreshAges keeps true
 */
export function ago(time) {
  const element = el('time', '', age(time));
  element.dateTime = time;
  element.title = new Date(time).toLocaleString();
  return element;
}

export function refreshAges() {
  for (const element of document.querySelectorAll('time')) setText(element, age(element.dateTime));
}

/**
 * @param {{lat: number, lon: number}} position
 * @returns {string}
 */
export function degrees({ lat, lon }) {
  return `${lat.toFixed(6)}, ${lon.toFixed(6)}`;
}

/**
 * @param {Position | undefined} position
 * @returns {HTMLElement} the position in decimal degrees and MGRS
 */
export function positionLine(position) {
  if (!position) return el('span', 'position', 'no position');
  return el('span', 'position', el('span', 'whole', degrees(position)), ' ', el('span', 'whole', position.mgrs));
}

/**
 * @param {'li' | 'p'} tag
 * @param {'warn' | 'bad'} tone
 * @param {string} subject
 * @param {Problem} problem
 * @returns {HTMLElement} the cause, and the mend on a line of its own
 */
export function problemNote(tag, tone, subject, { cause, mend }) {
  return el(tag, `note ${tone}`, named(subject), `: ${cause}\n${mend}`);
}

/**
 * @param {string} tone
 * @param {string} text
 * @returns {HTMLElement}
 */
export function badge(tone, text) {
  return el('span', `badge ${tone}`, text);
}
