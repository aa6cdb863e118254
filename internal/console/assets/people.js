// Who is allowed, and who was turned away.

/** @import {Person, State} from './types.js' */

import { act, actionButton, onSubmit, setNote } from './actions.js';
import { post } from './api.js';
import { el, find, named, showList } from './dom.js';
import { ago, badge } from './format.js';

const groupList = find('#groups');

/** @type {Person[]} */
let groups = [];

/** @param {State} state */
export function showPeople({ allowed, turnedAway }) {
  showList(find('#allowed'), allowed, allowedRow);
  showList(find('#turned-away'), turnedAway, strangerRow);
  showList(groupList, groups.filter((group) => !allowed.some(({ id }) => id === group.id)), strangerRow);
}

/**
 * @param {Person} person
 * @param {HTMLElement} control
 * @returns {HTMLElement}
 */
function row({ id, name, callsign, group, lastSeen }, control) {
  const showsID = id !== name && id !== 'self';
  return el('li', '',
    el('div', 'grow',
      el('p', '', named(name), ' ', group && badge('idle', 'group')),
      el('p', 'hint facts',
        callsign && el('span', '', 'Callsign ', el('bdi', '', callsign)),
        lastSeen && el('span', '', 'Wrote ', ago(lastSeen))),
      showsID && el('p', 'hint', id)),
    control);
}

/**
 * @param {Person} person
 * @returns {HTMLElement}
 */
function allowedRow(person) {
  if (person.viaGroup) return row(person, el('span', 'hint', 'Through a group'));
  if (person.fixed) return row(person, el('span', 'hint', 'Fixed in settings'));
  return row(person, actionButton('Remove', person.name, () => post('people/remove', { id: person.id })));
}

/**
 * @param {Person} person
 * @returns {HTMLElement}
 */
export function strangerRow(person) {
  const { id, name, group } = person;
  return row(person, actionButton('Allow', name, () => post('people/allow', { id, name, group })));
}

const number = find('#allow-number', HTMLInputElement);
const result = find('#allow-result');
onSubmit(find('#allow-form', HTMLFormElement), async () => {
  await post('people/allow-number', { number: number.value });
  setNote(result, 'good', `${number.value} is allowed.`);
  number.value = '';
}, (message) => setNote(result, 'bad', message));

const addPeople = find('#add-people', HTMLDetailsElement);
addPeople.ontoggle = () => {
  if (!addPeople.open) return;
  groupList.dataset.empty = 'Asking Signal…';
  void act(groupList, async () => {
    groups = await post('people/groups');
    groupList.dataset.empty = 'There is no group left to allow.';
  }, (message) => {
    groupList.dataset.empty = message;
  });
};
