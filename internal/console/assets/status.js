// Answers "is it working, and if not, what do I do?".

/** @import {Identity, State} from './types.js' */

import { actionButton } from './actions.js';
import { post } from './api.js';
import { el, fill, find, named, setText, showList } from './dom.js';
import { badge, problemNote } from './format.js';
import { linkStates } from './links.js';

const signalStates = {
  connected: { tone: 'good', text: 'connected' },
  connecting: { tone: 'idle', text: 'connecting' },
  unreachable: { tone: 'bad', text: 'unreachable' },
  'not-linked': { tone: 'warn', text: 'not linked' },
  'wrong-number': { tone: 'bad', text: 'wrong number' },
};

/**
 * @param {State} state
 * @param {boolean} settingUp whether the first-run steps are shown, which cover some problems
 * @returns {string} the verdict
 */
export function showStatus(state, settingUp) {
  const concerns = state.concerns.filter((concern) => !(settingUp && concern.setup));
  const untrusted = state.signal.changedSafetyNumbers ?? [];
  const { tone, text } = verdict(state, concerns.length + untrusted.length > 0);
  find('#verdict').className = tone;
  setText(find('#verdict'), text);
  showList(find('#vitals'), vitals(state), (vital) => el('li', '', vital.name, ' ', badge(vital.tone, vital.text)));
  showList(find('#problems'), concerns, (c) => problemNote('li', c.warning ? 'warn' : 'bad', c.subject, c));
  showList(find('#safety-numbers'), untrusted, safetyNumberNote);
  return text;
}

/**
 * @param {State} state
 * @param {boolean} needsAttention
 * @returns {{tone: string, text: string}}
 */
function verdict({ ready, concerns }, needsAttention) {
  if (ready) return needsAttention ? { tone: 'warn', text: 'Working, but needs a look' } : { tone: 'good', text: 'The bridge is working' };
  if (concerns.some((concern) => concern.setup)) return { tone: 'warn', text: 'Not set up yet' };
  if (concerns.some((concern) => !concern.warning)) return { tone: 'bad', text: 'Not working' };
  return { tone: 'idle', text: 'Connecting' };
}

/**
 * @param {State} state
 * @returns {{name: string, tone: string, text: string}[]}
 */
function vitals({ signal, links }) {
  const forTAK = links.reduce((sum, link) => sum + link.queue.depth, 0);
  const waiting = [forTAK > 0 && `${forTAK} for TAK`, signal.queue.depth > 0 && `${signal.queue.depth} for Signal`].filter(Boolean);
  return [
    { name: 'Signal', ...signalStates[signal.state] },
    ...links.map((link) => ({ name: links.length > 1 ? link.name : 'TAK', ...linkStates[link.state] })),
    ...(links.length ? [] : [{ name: 'TAK', tone: 'warn', text: 'no link' }]),
    { name: 'Waiting', tone: waiting.length ? 'warn' : 'idle', text: waiting.join(', ') || 'nothing' },
  ];
}

/**
 * Trust takes two clicks, and is given to the very number that was shown.
 * @param {Identity} person
 * @returns {HTMLElement}
 */
function safetyNumberNote({ id, name }) {
  const who = name || id;
  const intro = el('p', '', named(who), ' has a new safety number, so the bridge neither reads nor answers them. ',
    'That is normal after a new phone, but could be someone else.');
  const note = el('li', 'note warn', intro, actionButton('Show the safety number', `of ${who}`, async () => {
    /** @type {{number: string}} */
    const { number } = await post('people/safety-number', { id });
    const trust = actionButton('It matches: trust', who, () => post('people/trust', { id, number }));
    fill(note, intro, el('p', 'safety-number', number.match(/\d{1,5}/g)?.join(' ')),
      el('p', '', 'Compare it with the number on their phone, in person or by voice.'), trust);
  }));
  return note;
}
