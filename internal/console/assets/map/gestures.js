// Pan, zoom and pick, by mouse, touch and keyboard.

/** @import {View, XY} from './view.js' */

const keyStep = 60;
const tapSlack = 5;

/**
 * @param {SVGSVGElement} surface
 * @param {View} view
 * @param {() => void} onMove called after the view has changed
 * @param {(uid: string | undefined) => void} onPick called for a tap, with the marker under it
 */
export function watchGestures(surface, view, onMove, onPick) {
  /** @type {Map<number, XY>} */
  const pointers = new Map();
  /** @type {{at: XY, uid: string | undefined} | undefined} */
  let tap;

  /**
   * @param {MouseEvent} event
   * @returns {XY}
   */
  function pixel(event) {
    const { left, top } = surface.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    const marker = event.target instanceof Element ? event.target.closest('[data-uid]') : null;
    tap = pointers.size === 0 ? { at: pixel(event), uid: marker?.getAttribute('data-uid') ?? undefined } : undefined;
    pointers.set(event.pointerId, pixel(event));
    surface.setPointerCapture(event.pointerId);
  };

  surface.onpointermove = (event) => {
    const from = pointers.get(event.pointerId);
    const to = pixel(event);
    if (!from || (tap && distance(tap.at, to) < tapSlack)) return;
    tap = undefined;
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((pointer) => pointer !== to);
    if (other) view.zoomBy(Math.log2(Math.max(1, distance(to, other)) / Math.max(1, distance(from, other))), other);
    else view.pan(to.x - from.x, to.y - from.y);
    onMove();
  };

  surface.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && tap) onPick(tap.uid);
  };
  surface.onpointercancel = (event) => pointers.delete(event.pointerId);

  surface.ondblclick = (event) => {
    view.zoomBy(1, pixel(event));
    onMove();
  };

  surface.addEventListener('wheel', (event) => {
    if (document.activeElement !== surface && !event.ctrlKey) return; // the operator is scrolling the page
    event.preventDefault();
    view.zoomBy(Math.max(-0.5, Math.min(0.5, -event.deltaY / (event.ctrlKey ? 50 : 200))), pixel(event));
    onMove();
  }, { passive: false });

  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowLeft: () => view.pan(keyStep, 0),
    ArrowRight: () => view.pan(-keyStep, 0),
    ArrowUp: () => view.pan(0, keyStep),
    ArrowDown: () => view.pan(0, -keyStep),
    '+': () => view.zoomBy(1),
    '=': () => view.zoomBy(1),
    '-': () => view.zoomBy(-1),
  };
  surface.onkeydown = (event) => {
    const move = keys[event.key];
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move();
    onMove();
  };
}

/**
 * @param {XY} a
 * @param {XY} b
 * @returns {number}
 */
function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}
