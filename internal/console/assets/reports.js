// Recent reports with their outcomes, and the box that shows how a message would be read.

/** @import {Mark, Reading, Report} from './types.js' */

import { explain, post } from './api.js';
import { el, fill, find, named, showList } from './dom.js';
import { ago, badge, positionLine } from './format.js';
import { icon } from './map/symbols.js';

/** @type {Record<string, string | undefined>} */
const outcomeTones = { sent: 'good', queued: 'warn', expired: 'bad', failed: 'bad' };

/** @param {Report[]} reports */
export function showReports(reports) {
  showList(find('#report-list'), reports, reportRow);
}

/**
 * @param {Mark} mark
 * @returns {HTMLElement}
 */
function markTitle({ label, kind }) {
  return el('p', '', named(label || 'No label'), ' ', el('span', 'hint', kind));
}

/**
 * @param {Report} report
 * @returns {HTMLElement}
 */
function reportRow(report) {
  const byline = el('p', 'hint', el('bdi', '', report.author), ', ', ago(report.written));
  if (report.refusal) return el('li', '', el('div', 'grow', el('p', 'refusal', report.refusal), byline), badge('bad', 'refused'));
  const outcomes = Object.entries(report.links ?? {}).map(([link, outcome]) =>
    el('span', 'hint', badge(outcomeTones[outcome] ?? 'idle', outcome), ` ${link}`));
  return el('li', '', icon(report.shape),
    el('div', 'grow', markTitle(report), positionLine(report.position), byline),
    el('div', 'outcomes', ...outcomes, outcomes.length === 0 && badge('warn', 'no TAK link')));
}

/**
 * @param {Reading} reading
 * @returns {HTMLElement[]}
 */
function readingNotes({ marks, errors = [], answer }) {
  if (marks.length + errors.length === 0) return [el('p', 'note', 'No position here. This is ordinary talk and makes no marker.')];
  const rows = marks.map((mark) => el('li', '', icon(mark.shape), el('div', 'grow', markTitle(mark), positionLine(mark.position))));
  return [
    ...(rows.length ? [el('ul', 'rows', ...rows)] : []),
    el('p', `note ${errors.length ? 'bad' : 'good'}`, el('b', '', 'The sender would read:'), `\n${answer}`),
  ];
}

const box = find('#reading-text', HTMLTextAreaElement);
const result = find('#reading-result');
let pause = 0;

async function preview() {
  const text = box.value;
  const notes = text.trim()
    ? await post('preview', { text }).then(readingNotes, (error) => [el('p', 'note bad', explain(error))])
    : [];
  if (text === box.value) fill(result, ...notes);
}

box.oninput = () => {
  clearTimeout(pause);
  pause = setTimeout(preview, 200);
};
