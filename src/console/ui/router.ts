/** A screen's address is in the fragment, so that it can be shared and reaches no server's log. */
import type { BridgeInfo } from '../routes/common.js';
import { withQuery, type Query } from './api.js';
import type { Content } from './dom.js';

/** Where the user is: `#/orders/ID?status=pending` has a section, an id and a query. */
export interface ScreenLocation {
  readonly section: string;
  /** '' on a list. */
  readonly id: string;
  readonly query: Readonly<Partial<Record<string, string>>>;
  /** What was typed into the screen's search box. It is not part of the address. */
  readonly search: string;
}

/** What a screen is drawn with. `signal` is aborted when the user leaves the screen. */
export interface ScreenContext extends ScreenLocation {
  readonly bridge: BridgeInfo & { readonly hasMeasures: boolean };
  readonly signal: AbortSignal;
}

export type Screen = (context: ScreenContext) => Content | Promise<Content>;

/**
 * The text of a search may be a patient's name, so it stays out of the address and of the history.
 * It is kept in the tab's session storage, under the number that its history entry holds.
 */
const searchKey = (entry: unknown): string => `orderbridge-search-${String(entry)}`;

export function href(path: string, query: Query = {}): string {
  return withQuery(`#/${path}`, query);
}

export function currentLocation(): ScreenLocation {
  const [path = '', query] = location.hash.replace(/^#\/?/, '').split(/\?(.*)/s);
  const [section, id = ''] = path.split('/');
  return {
    section: section || 'overview',
    id,
    query: Object.fromEntries(new URLSearchParams(query)),
    search: sessionStorage.getItem(searchKey(history.state)) ?? '',
  };
}

/** Goes to an address that `href` made, with this text in the screen's search box. */
export function go(address: string, search = ''): void {
  const entry = Math.random();
  if (search !== '') sessionStorage.setItem(searchKey(entry), search);
  history.pushState(entry, '', address);
  reload();
}

/** Shows the current screen again, with fresh data. */
export function reload(): void {
  dispatchEvent(new PopStateEvent('popstate'));
}
