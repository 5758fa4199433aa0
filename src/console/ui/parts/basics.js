import { h } from '../dom.js';
import { ago, capital, moment } from '../format.js';

/** Of outcomes, statuses and states alike. A word that is not here is neutral. */
const TONES = {
  good: ['accepted', 'completed', 'delivered', 'up', 'listening', 'watching', 'final', 'AA', 'CA'],
  busy: ['pending', 'waiting', 'preliminary', 'partial'],
  warn: ['flagged', 'review', 'corrected', 'amended', 'quiet', 'not configured'],
  bad: ['refused', 'rejected', 'error', 'dead', 'down', 'failing', 'AE', 'AR', 'CE', 'CR'],
};

export function toneOf(word) {
  return Object.keys(TONES).find((tone) => TONES[tone].includes(word)) ?? 'plain';
}

export function badge(word, tone = toneOf(word)) {
  return h(`span.badge.${tone}`, capital(word));
}

/** An accepted order is still under way, where an accepted message is done with. */
export function orderTone(status) {
  if (status === 'pending') return 'open';
  return status === 'accepted' ? 'busy' : toneOf(status);
}

export function orderBadge(status) {
  return badge(status, orderTone(status));
}

export function outcomeBadges({ outcome, resolution }) {
  return h('span.badges', badge(outcome), resolution && badge(resolution));
}

export function heading(title, lead, ...actions) {
  return h(
    'header.heading',
    h('div', h('h1', title), lead && h('p', lead)),
    actions.some(Boolean) && h('div.actions', actions),
  );
}

export function card(title, content, ...controls) {
  return h(
    'section.card',
    { 'aria-label': title },
    h('header', h('h2', title), h('div.actions', controls)),
    content,
  );
}

/** Named values. One that is empty is left out. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value);
  return h(
    'dl.facts.card',
    known.map(([name, value]) => h('div', h('dt', name), h('dd', value))),
  );
}

export function time(at) {
  return h('time', { datetime: new Date(at).toISOString(), title: ago(at) }, moment(at));
}

/** A cell's main text, with a lesser one below. */
export function twoLines(first, second) {
  return [h('div', first), second && h('div.minor', second)];
}

/** A problem as the server gives it: its place, if it has one, and its reason. */
export function problemText({ place, reason }) {
  return place ? [h('code.place', place), ' ', reason] : capital(reason);
}
