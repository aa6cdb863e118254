// Signs in, then asks the bridge for its state once a second and hands it to each panel.

/** @import {State} from './types.js' */

import { act, actions, onSubmit } from './actions.js';
import { explain, fetchState, post, Refusal } from './api.js';
import { showDemo } from './demo.js';
import { find, setText } from './dom.js';
import { refreshAges } from './format.js';
import { showLinks } from './links.js';
import { showMap } from './map/panel.js';
import { showPeople } from './people.js';
import { showReports } from './reports.js';
import { showSetup } from './setup.js';
import { showStatus } from './status.js';

const page = find('#console');
const lost = find('#lost');
const signOut = find('#sign-out');
const signInProblem = find('#sign-in-problem');
const token = find('#token', HTMLInputElement);

/** @type {Date | undefined} */
let lastHeard;
let timer = 0;
let latestRefresh = 0;

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++latestRefresh;
  const result = await fetchState().catch((/** @type {Error} */ error) => error);
  if (thisRefresh !== latestRefresh) return;
  if (result instanceof Refusal && result.status === 401) {
    showSignIn();
    return;
  }
  timer = setTimeout(refresh, 1000);
  if (result instanceof Error) showLost();
  else show(result);
  refreshAges();
}

/** @param {State} state */
function show(state) {
  lastHeard = new Date();
  lost.hidden = find('#sign-in').hidden = true;
  page.hidden = false;
  signOut.hidden = Boolean(state.demo);
  page.classList.remove('out-of-date');
  const verdict = showStatus(state, showSetup(state));
  showDemo(state.demo);
  showMap(state.map);
  showReports(state.reports);
  showLinks(state.links);
  showPeople(state);
  const emergency = state.map.items.some((item) => item.shape === 'emergency');
  document.title = `${emergency ? 'EMERGENCY' : verdict} · takbridge`;
}

function showLost() {
  const since = lastHeard ? ` What you see is from ${lastHeard.toLocaleTimeString()}.` : '';
  setText(lost, `This page has lost the bridge and keeps trying.${since} Check that the bridge is running.`);
  lost.hidden = false;
  page.classList.add('out-of-date');
  setText(find('#verdict'), 'No word from the bridge');
  document.title = 'Lost the bridge · takbridge';
}

function showSignIn() {
  if (lastHeard) {
    location.reload(); // leaves nothing of the ended session in the page
    return;
  }
  lost.hidden = true;
  find('#sign-in').hidden = false;
  document.title = 'Sign in · takbridge';
}

/** @param {string} message */
function refuseSignIn(message) {
  signInProblem.textContent = message;
}

/** Signs in with the secret in the address, if it has one, and takes that out of the history. */
async function start() {
  const secret = new URLSearchParams(location.hash.slice(1)).get('sign-in');
  if (secret) {
    history.replaceState(null, '', '/');
    await post('sign-in', { secret, link: true }).catch((error) => refuseSignIn(explain(error)));
  }
  await refresh();
}

onSubmit(find('#sign-in-form', HTMLFormElement), async () => {
  await post('sign-in', { secret: token.value.trim() });
  token.value = '';
}, refuseSignIn);

signOut.onclick = () => act(signOut, () => post('sign-out'));
actions.addEventListener('change', refresh);
addEventListener('hashchange', start);
document.addEventListener('visibilitychange', () => {
  if (!document.hidden && lastHeard) void refresh();
});
void start();
