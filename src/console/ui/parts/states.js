/** What stands in for content that is on its way, absent or out of reach. */
import { h, icon } from '../dom.js';
import { sentence } from '../format.js';

const FAILURES = { 0: 'No connection', 404: 'Not found', 503: 'The store is not available' };

export function loading(text = 'Loading…') {
  return h('div.state.loading', { role: 'status' }, h('span.spinner'), text);
}

export function empty(title, hint, symbol = 'search') {
  return h(`div.state.${symbol}`, icon(symbol), h('strong', title), hint && h('p', hint));
}

export function failure(error, retry) {
  return h(
    'div.state.failure',
    { role: 'alert' },
    icon('attention'),
    h('strong', FAILURES[error.status] ?? 'That did not work'),
    h('p', sentence(error.message)),
    retry && error.status !== 404 && h('button', { onclick: retry }, 'Try again'),
  );
}
