// Runs what a button or a form asks for, and makes sure that no failure is silent.

import { explain } from './api.js';
import { el, find } from './dom.js';

/** Fires "change" after every action, so that the page shows its effect at once. */
export const actions = new EventTarget();

const toast = find('#toast');
find('#toast-close').onclick = () => {
  toast.hidden = true;
};

/** @param {string} message */
function showToast(message) {
  find('#toast-text').textContent = message;
  toast.hidden = false;
}

/**
 * Does the work, and ignores the control until it is done.
 * @param {Element} control
 * @param {() => Promise<unknown>} work
 * @param {(message: string) => void} [onFailure]
 */
export async function act(control, work, onFailure = showToast) {
  if (control.ariaDisabled) return;
  control.ariaDisabled = 'true'; // unlike `disabled`, this keeps the keyboard's focus
  toast.hidden = true;
  try {
    await work();
  } catch (error) {
    onFailure(explain(error));
  } finally {
    control.ariaDisabled = null;
    actions.dispatchEvent(new Event('change'));
  }
}

/**
 * @param {HTMLFormElement} form
 * @param {() => Promise<unknown>} work
 * @param {(message: string) => void} [onFailure]
 */
export function onSubmit(form, work, onFailure) {
  form.onsubmit = (event) => {
    event.preventDefault();
    void act(find('button', HTMLButtonElement, form), work, onFailure);
  };
}

/**
 * Returns a button that does something to a subject, which screen readers name along with it.
 * @param {string} verb
 * @param {string} subject
 * @param {() => Promise<unknown>} work
 * @returns {HTMLButtonElement}
 */
export function actionButton(verb, subject, work) {
  const button = el('button', '', verb);
  button.ariaLabel = `${verb} ${subject}`.trim();
  button.dataset.id = button.ariaLabel;
  button.onclick = () => act(button, work);
  return button;
}

/**
 * @param {HTMLElement} note
 * @param {'good' | 'warn' | 'bad' | 'idle'} tone
 * @param {string} text
 */
export function setNote(note, tone, text) {
  note.className = `note ${tone}`;
  note.textContent = text;
}
