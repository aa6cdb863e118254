// The TAK links, and adding a device or a server.

/** @import {Finding, Link} from './types.js' */

import { act, actionButton, onSubmit } from './actions.js';
import { post, Refusal } from './api.js';
import { el, fill, find, named, showList } from './dom.js';
import { ago, badge, problemNote } from './format.js';

export const linkStates = {
  up: { tone: 'good', text: 'up' },
  connecting: { tone: 'idle', text: 'connecting' },
  down: { tone: 'bad', text: 'down' },
};

/** The status of the answer to a package that needs its password. */
const locked = 423;

/** @type {Link[]} */
let shown = [];

/** @param {Link[]} links */
export function showLinks(links) {
  showList(find('#link-list'), links, linkRow);
  for (const { name, state } of shown) {
    const now = links.find((link) => link.name === name)?.state;
    if (now !== state && (now === 'down' || !now)) retireFinding(name, 'good');
    if (now !== state && (now === 'up' || !now)) retireFinding(name, 'bad');
  }
  shown = links;
}

/**
 * Takes away the result of a check once it is no longer true.
 * @param {string} subject
 * @param {'good' | 'bad'} tone
 */
function retireFinding(subject, tone) {
  for (const note of document.querySelectorAll(`.findings .${tone}`)) {
    if (note.querySelector('b')?.textContent === subject) note.remove();
  }
}

/**
 * @param {Link} link
 * @returns {HTMLElement}
 */
function linkRow({ name, fixed, state, lastSuccess, queue }) {
  const remove = async () => {
    if (confirm(`Remove ${name}? Nothing more will be sent to it.`)) await post('links/remove', { name });
  };
  return el('li', '',
    el('div', 'grow',
      el('p', '', named(name), ' ', badge(linkStates[state].tone, linkStates[state].text)),
      lastSuccess && el('p', 'hint', 'Last reached ', ago(lastSuccess)),
      queue.depth > 0 && el('p', 'hint', `${queue.depth} waiting`, ...(queue.oldest ? [', the oldest from ', ago(queue.oldest)] : []))),
    fixed ? el('span', 'hint', 'Fixed in settings') : actionButton('Remove', name, remove));
}

/**
 * @param {Finding} finding
 * @returns {HTMLElement[]}
 */
function findingNotes({ subject, detail, problem, warnings = [] }) {
  return [
    problem ? problemNote('p', 'bad', subject, problem) : el('p', 'note good', named(subject), `: ${detail ?? 'It works.'}`),
    ...warnings.map((warning) => problemNote('p', 'warn', subject, warning)),
  ];
}

/** @returns {HTMLElement} a form that takes an address or a package, and shows the result of the check */
export function addLinkForm() {
  const root = find('.add-link', HTMLElement, document.importNode(find('#add-link-template', HTMLTemplateElement).content, true));
  /** @param {string} name */
  const input = (name) => find(`[name=${name}]`, HTMLInputElement, root);
  const findings = find('.findings', HTMLElement, root);
  const passwordField = find('.password', HTMLElement, root);

  /** @param {string} message */
  const refuse = (message) => fill(findings, el('p', 'note bad', message));

  /**
   * @param {string} path
   * @param {object} body
   */
  async function add(path, body) {
    fill(findings, el('p', 'note', 'Checking…'));
    /** @type {Finding[]} */
    const found = await post(path, body);
    fill(findings, ...found.flatMap(findingNotes));
  }

  onSubmit(find('form', HTMLFormElement, root), async () => {
    await add('links/device', { address: input('address').value.trim() });
    input('address').value = '';
  }, refuse);

  /** @type {File | undefined} */
  let zip;
  const upload = () => act(input('package'), async () => {
    if (!zip) return;
    const body = new FormData();
    body.set('package', zip);
    body.set('password', input('password').value);
    try {
      await add('links/package', body);
    } catch (error) {
      passwordField.hidden = !(error instanceof Refusal && error.status === locked);
      throw error;
    }
    input('password').value = '';
    passwordField.hidden = true;
  }, refuse);
  input('package').onchange = () => {
    zip = input('package').files?.[0];
    input('package').value = ''; // so that choosing the same file again counts as a change
    void upload();
  };
  find('[name=retry]', HTMLButtonElement, root).onclick = upload;
  input('password').onkeydown = (event) => {
    if (event.key === 'Enter') void upload();
  };
  return root;
}

const addLink = find('#add-link', HTMLDetailsElement);
addLink.append(addLinkForm());

// A package may be dropped anywhere on the page. It goes to the form that the operator can see.
document.ondragover = (event) => {
  if (!event.dataTransfer?.types.includes('Files')) return;
  event.preventDefault();
  document.body.classList.add('dragging');
};
document.ondragleave = () => document.body.classList.remove('dragging');
document.ondrop = (event) => {
  document.body.classList.remove('dragging');
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  if (find('#console').hidden) return;
  const inSetup = find('#setup-add-link');
  const form = inSetup.offsetParent ? inSetup : addLink;
  if (form === addLink) addLink.open = true;
  form.scrollIntoView({ block: 'center' });
  const input = find('[name=package]', HTMLInputElement, form);
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event('change'));
};
