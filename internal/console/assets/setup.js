// The first-run steps, which tick themselves off.

/** @import {QR, Reading, State} from './types.js' */

import { onSubmit, setNote } from './actions.js';
import { post } from './api.js';
import { find, setText, showList, svg } from './dom.js';
import { addLinkForm } from './links.js';
import { strangerRow } from './people.js';

const panel = find('#setup');
const testText = find('#test-text', HTMLInputElement);
const testResult = find('#test-result');

// The browser remembers that the steps were finished or put away, as old reports do not last.
const finishedKey = 'takbridge-set-up';
let finished = stored()?.getItem(finishedKey) === 'yes';

/** @returns {Storage | undefined} nothing where the browser forbids storage */
function stored() {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

find('#setup-add-link').append(addLinkForm());

find('#setup-hide').onclick = () => {
  stored()?.setItem(finishedKey, 'yes');
  finished = panel.hidden = true;
};

onSubmit(find('#test-form', HTMLFormElement), async () => {
  /** @type {Reading} */
  const { marks, errors } = await post('report', { text: testText.value });
  if (errors?.length) setNote(testResult, 'bad', errors.join('\n'));
  else if (marks.length) setNote(testResult, 'idle', 'Queued. It goes out as soon as a TAK link is up.');
  else setNote(testResult, 'bad', 'There is no position in that. Try 48.567123 39.87897 test');
}, (message) => setNote(testResult, 'bad', message));

/**
 * @param {State} state
 * @returns {Record<string, string | undefined>} what each step achieved, if it is done
 */
function outcomes({ signal, links, reports, allowed }) {
  const link = links.find(({ state }) => state === 'up');
  const marker = reports.find((report) => Object.values(report.links ?? {}).includes('sent'));
  const someone = allowed.find(({ id }) => id !== 'self');
  return {
    signal: signal.state === 'connected' ? `Linked to ${signal.account ?? 'your account'}.` : undefined,
    tak: link && `Reached ${link.name}.`,
    marker: marker && `Sent “${marker.label || marker.kind}”. Look for it on your TAK map.`,
    people: someone && `${someone.name} is allowed.`,
  };
}

/**
 * @param {State} state
 * @returns {boolean} whether the steps are shown
 */
export function showSetup(state) {
  const steps = Object.entries(outcomes(state));
  const next = steps.find(([, outcome]) => !outcome)?.[0];
  const essential = state.concerns.some((concern) => concern.setup);
  if (essential) finished = false;
  if (!next && !state.demo) stored()?.setItem(finishedKey, 'yes');
  if (!next && panel.hidden) finished = true;
  panel.hidden = finished || Boolean(state.demo);
  if (panel.hidden) return false;

  find('#setup-hide').hidden = essential;
  setText(find('#setup-title'), next ? 'Get started' : 'All set');
  for (const [name, outcome] of steps) {
    const step = find(`#step-${name}`);
    step.classList.toggle('done', Boolean(outcome));
    if (name === next) step.ariaCurrent = 'step';
    else step.ariaCurrent = null;
    setText(find('.outcome', HTMLElement, step), outcome ?? '');
  }
  showList(find('#qr'), state.qr ? [state.qr] : [], qrCode);
  setText(find('#qr-help'), linkingHelp(state));
  showList(find('#setup-strangers'), state.turnedAway.slice(0, 3), strangerRow);
  return true;
}

/**
 * @param {State} state
 * @returns {string}
 */
function linkingHelp({ qr, signal }) {
  if (qr) return 'On the phone, open Signal, then Settings, Linked devices, and scan this code. It renews itself.';
  if (signal.state === 'not-linked') return `Waiting for a code to scan. ${signal.problem?.cause ?? ''}`;
  if (signal.state === 'connecting') return 'Connecting to Signal…';
  return 'Mend the problem with Signal that is shown above.';
}

/**
 * @param {QR} qr
 * @returns {Element}
 */
function qrCode({ size, path }) {
  const margin = 4;
  const side = size + 2 * margin;
  const viewBox = `${-margin} ${-margin} ${side} ${side}`;
  return svg('svg', { viewBox, role: 'img', 'aria-label': 'QR code that links Signal' }, svg('path', { d: path }));
}
