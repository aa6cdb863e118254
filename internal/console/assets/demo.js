// The demo's two panes: a Signal phone and a TAK user.

/** @import {Demo, Line} from './types.js' */

import { act, actionButton, actions, onSubmit } from './actions.js';
import { post } from './api.js';
import { el, find, setText, showList } from './dom.js';

const owner = find('#phone-owner', HTMLSelectElement);
const room = find('#tak-room', HTMLSelectElement);
const link = find('#tak-link', HTMLInputElement);
const emergency = find('#tak-emergency');

/** @param {Demo | undefined} demo */
export function showDemo(demo) {
  for (const part of ['#demo-note', '#phone', '#tak-user']) find(part).hidden = !demo;
  find('#stage').classList.toggle('demo', Boolean(demo));
  if (!demo) return;

  showList(owner, demo.phones.map((phone) => phone.owner), (name) => new Option(name));
  showTranscript(find('#phone-lines'), demo.phones[owner.selectedIndex]?.lines);
  showList(find('#phone-examples'), demo.examples, ({ name, text }) => {
    const button = actionButton(name, '', () => post('demo/text', { from: owner.value, text }));
    button.title = text;
    return button;
  });

  setText(find('#tak-user-title'), `TAK user ${demo.callsign}`);
  showTranscript(find('#tak-lines'), demo.device);
  showList(room, demo.rooms, (name) => new Option(name));
  if (!link.ariaDisabled) link.checked = demo.linkUp;
  find('#tak-cut').hidden = demo.linkUp;
  setText(emergency, demo.emergency ? 'Cancel emergency' : 'Raise emergency');
  emergency.onclick = () => act(emergency, () => post('demo/emergency', { on: !demo.emergency }));
}

/**
 * @param {HTMLElement} list
 * @param {Line[]} [lines]
 */
function showTranscript(list, lines = []) {
  const last = list.lastElementChild;
  showList(list, lines, ({ sent, title, text }) => el('li', sent ? 'sent' : '', title && el('small', '', title), text));
  if (list.lastElementChild !== last) list.scrollTop = list.scrollHeight;
}

/**
 * @param {'phone' | 'tak'} pane
 * @param {(text: string) => Promise<unknown>} send
 */
function onMessage(pane, send) {
  const input = find(`#${pane}-text`, HTMLInputElement);
  onSubmit(find(`#${pane}-form`, HTMLFormElement), async () => {
    const text = input.value;
    await send(text);
    if (input.value === text) input.value = '';
  });
}

onMessage('phone', (text) => post('demo/text', { from: owner.value, text }));
onMessage('tak', (text) => post('demo/chat', { room: room.value, text }));
owner.onchange = () => actions.dispatchEvent(new Event('change'));
link.onchange = () => act(link, () => post('demo/link', { on: link.checked }));
