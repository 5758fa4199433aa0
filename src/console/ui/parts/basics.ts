/** Small parts that every screen uses: badges, headings, cards and times. */
import type { MessageView, ProblemView } from '../../routes/messages.js';
import type { Detail } from '../../routes/records.js';
import { h, type Content } from '../dom.js';
import { ago, capital, fhirTime, moment } from '../format.js';

/** A class that sets the colour of what it is on. */
export type Tone = 'plain' | 'good' | 'busy' | 'open' | 'warn' | 'bad';

/** The outcomes, statuses and states that have each tone. Any other word is plain. */
const TONES: Partial<Record<Tone, string[]>> = {
  good: ['accepted', 'completed', 'delivered', 'up', 'listening', 'watching', 'final', 'AA', 'CA'],
  busy: ['pending', 'waiting', 'preliminary', 'partial'],
  warn: ['flagged', 'review', 'corrected', 'amended', 'quiet', 'not configured'],
  bad: [
    'refused',
    'rejected',
    'error',
    'dead',
    'down',
    'failing',
    'stuck',
    'withdrawn',
    'AE',
    'AR',
    'CE',
    'CR',
  ],
};

export function toneOf(word: string): Tone {
  return (Object.keys(TONES) as Tone[]).find((tone) => TONES[tone]?.includes(word)) ?? 'plain';
}

export function badge(word: string, tone = toneOf(word)): HTMLElement {
  return h(`span.badge.${tone}${word === 'withdrawn' ? '.withdrawn' : ''}`, capital(word));
}

/** The tone of an order's status. An accepted order, unlike an accepted message, is not done. */
export function orderTone(status: string): Tone {
  if (status === 'pending') return 'open';
  return status === 'accepted' ? 'busy' : toneOf(status);
}

export function orderBadge(status: string): HTMLElement {
  return badge(status, orderTone(status));
}

export function outcomeBadges({ outcome, resolution }: MessageView): HTMLElement {
  return h('span.badges', badge(outcome), resolution && badge(resolution));
}

export function heading(title: Content, lead?: Content, ...actions: Content[]): HTMLElement {
  return h(
    'header.heading',
    h('div', h('h1', title), lead && h('p', lead)),
    actions.some(Boolean) && h('div.actions', actions),
  );
}

export function card(title: string, content: Content, ...controls: Content[]): HTMLElement {
  return h(
    'section.card',
    { 'aria-label': title },
    h('header', h('h2', title), h('div.actions', controls)),
    content,
  );
}

/** A coloured line across the screen, which says what is wrong or unusual. */
export function banner(tone: Tone, lead: string, rest?: Content, actions?: Content): HTMLElement {
  return h(`div.banner.${tone}`, h('p', h('strong', lead), ' ', rest), actions);
}

/** Named values. One that is empty is left out. */
export function summaryCard(values: Record<string, Content>): HTMLElement {
  const known = Object.entries(values).filter(([, value]) => value);
  return h(
    'dl.facts.card',
    known.map(([name, value]) => h('div', h('dt', name), h('dd', value))),
  );
}

/** The elements of a resource, each under its label. */
export function detailList(details: readonly Detail[]): Content {
  const view = (detail: Detail): Content =>
    h(
      'div',
      h('dt', detail.label),
      h('dd', 'text' in detail ? fhirTime(detail.text) : detailList(detail.parts)),
    );
  return details.length > 0 && h('dl.details', details.map(view));
}

export function time(at: number): HTMLElement {
  return h('time', { datetime: new Date(at).toISOString(), title: ago(at) }, moment(at));
}

/** A cell's main text, with a lesser one below. */
export function twoLines(first: Content, second?: Content): Content {
  return [h('div', first), second && h('div.minor', second)];
}

/** A problem as the server gives it: its place, if it has one, and its reason. */
export function problemText({ place, reason }: ProblemView): Content {
  return place ? [h('code.place', place), ' ', reason] : capital(reason);
}
