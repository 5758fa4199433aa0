/** What is shown in place of content that is loading, is empty or failed to load. */
import { ApiError } from '../api.js';
import { h, icon, type Content, type IconName } from '../dom.js';
import { errorText } from '../format.js';

const FAILURES: Record<number, string> = {
  0: 'No connection',
  404: 'Not found',
  503: 'The store is not available',
};

export function loading(text = 'Loading…'): HTMLElement {
  return h('div.state.loading', { role: 'status' }, h('span.spinner'), text);
}

export function empty(title: string, hint?: Content, symbol: IconName = 'search'): HTMLElement {
  return h(`div.state.${symbol}`, icon(symbol), h('strong', title), hint && h('p', hint));
}

export function failure(error: unknown, retry?: () => unknown): HTMLElement {
  const status = error instanceof ApiError ? error.status : 500;
  return h(
    'div.state.failure',
    { role: 'alert' },
    icon('attention'),
    h('strong', FAILURES[status] ?? 'That did not work'),
    h('p', errorText(error)),
    retry && status !== 404 && h('button', { onclick: retry }, 'Try again'),
  );
}
