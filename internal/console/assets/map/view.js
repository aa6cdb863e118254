// Web Mercator, the projection of map tiles. The world is a unit square with x eastwards from the
// antimeridian and y southwards; x wraps, and y runs past the tiles' edge towards the poles.

/** @typedef {{lat: number, lon: number}} LatLon */
/** @typedef {{x: number, y: number}} XY */

const radians = Math.PI / 180;
const equatorMetres = 40_075_016.686;
const maxZoom = 20;
const closestFit = 15;
const tileSize = 256;

/** Mercator has no place for the poles themselves. */
const maxLatitude = 89.9;

/**
 * @param {LatLon} position
 * @returns {boolean}
 */
export function isDrawable({ lat }) {
  return Math.abs(lat) <= maxLatitude;
}

/**
 * @param {LatLon} position
 * @returns {XY}
 */
function project({ lat, lon }) {
  return { x: lon / 360 + 0.5, y: 0.5 - Math.asinh(Math.tan(lat * radians)) / (2 * Math.PI) };
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 * @returns {number}
 */
function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/**
 * @param {number} lon
 * @returns {number} the same meridian, from -180 up to 180
 */
export function wrapLongitude(lon) {
  return lon - 360 * Math.round(lon / 360);
}

/** A View is the part of the world that a rectangle of pixels shows. */
export class View {
  width = 0;
  height = 0;
  zoom = 1;
  /** @type {XY} */
  centre = { x: 0.5, y: 0.5 };

  /** @returns {number} the width of the world in pixels */
  get scale() {
    return tileSize * 2 ** this.zoom;
  }

  /**
   * @param {LatLon} position
   * @returns {XY} the pixel of whichever copy of the position is nearest the centre
   */
  toScreen(position) {
    const { x, y } = project(position);
    const east = x - this.centre.x;
    return {
      x: this.width / 2 + (east - Math.round(east)) * this.scale,
      y: this.height / 2 + (y - this.centre.y) * this.scale,
    };
  }

  /**
   * @param {XY} pixel
   * @returns {LatLon} with a longitude that runs on past the antimeridian
   */
  toPosition(pixel) {
    const x = this.centre.x + (pixel.x - this.width / 2) / this.scale;
    const y = this.centre.y + (pixel.y - this.height / 2) / this.scale;
    return { lat: Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / radians, lon: (x - 0.5) * 360 };
  }

  /** @returns {LatLon} */
  get middle() {
    return this.toPosition({ x: this.width / 2, y: this.height / 2 });
  }

  /**
   * @param {number} lat
   * @returns {number}
   */
  metresPerPixel(lat) {
    return (equatorMetres * Math.cos(lat * radians)) / this.scale;
  }

  /**
   * Moves the ground by that many pixels.
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    const x = this.centre.x - right / this.scale;
    const top = project({ lat: maxLatitude, lon: 0 }).y;
    this.centre = { x: x - Math.floor(x), y: clamp(this.centre.y - down / this.scale, top, 1 - top) };
  }

  /**
   * @param {number} levels
   * @param {XY} [anchor] the pixel that stays where it is
   */
  zoomBy(levels, anchor = { x: this.width / 2, y: this.height / 2 }) {
    const right = anchor.x - this.width / 2;
    const down = anchor.y - this.height / 2;
    const before = this.scale;
    this.zoom = clamp(this.zoom + levels, 0, maxZoom);
    const growth = this.scale / before;
    this.pan(right * (1 - growth), down * (1 - growth));
  }

  /** @param {LatLon} position */
  centreOn(position) {
    this.centre = project(position);
    this.pan(0, 0);
  }

  /**
   * Shows all the positions, going the short way round the world.
   * @param {LatLon[]} positions
   */
  fit(positions) {
    if (positions.length === 0) {
      this.centre = { x: 0.5, y: 0.5 };
      this.zoom = Math.max(0, Math.log2(this.width / tileSize));
      return;
    }
    const points = positions.map(project);
    const xs = points.map(({ x }) => x).sort((a, b) => a - b);
    const gaps = xs.map((x, i) => x - (i === 0 ? xs[xs.length - 1] - 1 : xs[i - 1]));
    const widestGap = Math.max(...gaps);
    const west = xs[gaps.indexOf(widestGap)];
    const spanX = Math.max(0, 1 - widestGap);
    const north = Math.min(...points.map(({ y }) => y));
    const spanY = Math.max(...points.map(({ y }) => y)) - north;
    const scale = Math.min((this.width * 0.6) / spanX, (this.height * 0.6) / spanY);
    this.zoom = clamp(Math.log2(scale / tileSize), 0, closestFit);
    this.centre = { x: west + spanX / 2, y: north + spanY / 2 };
    this.pan(0, 0);
  }
}
