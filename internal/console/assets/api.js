// Talks to the bridge.

/** @import {State} from './types.js' */

/** A Refusal is the bridge's answer that it will not do something, in words for the operator. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<Response>}
 */
async function request(path, options) {
  const response = await fetch(`/console/${path}`, { signal: AbortSignal.timeout(45_000), ...options });
  if (response.status < 400) return response;
  const isOurs = response.headers.get('Content-Type')?.startsWith('application/json');
  const message = isOurs ? (await response.json()).error : `The request failed with status ${response.status}.`;
  throw new Refusal(message, response.status);
}

/**
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>} the decoded answer
 */
export async function post(path, body = {}) {
  const response = await request(path, { method: 'POST', body: body instanceof FormData ? body : JSON.stringify(body) });
  return response.json();
}

let clockOffset = 0;

/** @returns {number} the time on the bridge's clock, by which ages are told */
export function now() {
  return Date.now() + clockOffset;
}

/** @type {{tag: string, state: State} | undefined} */
let latest;

/** @returns {Promise<State>} */
export async function fetchState() {
  const response = await request('state', {
    headers: latest ? { 'If-None-Match': latest.tag } : {},
    signal: AbortSignal.timeout(8000),
  });
  clockOffset = Number(response.headers.get('Takbridge-Time')) - Date.now();
  if (!latest || response.status !== 304) {
    latest = { tag: response.headers.get('ETag') ?? '', state: await response.json() };
  }
  return latest.state;
}

/**
 * @param {unknown} error
 * @returns {string} what to tell the operator
 */
export function explain(error) {
  return error instanceof Refusal ? error.message : 'The bridge did not answer. Check that it is running, and try again.';
}
