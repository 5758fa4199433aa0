/** A screen's address is in the fragment, so that it can be shared and reaches no server's log. */
import { withQuery } from './api.js';

/** What was typed into a search may be a patient's name: it stays in memory, by history entry. */
const searches = new Map();

export function href(path, query = {}) {
  return withQuery(`#/${path}`, query);
}

export function currentPlace() {
  const [path, query] = location.hash.replace(/^#\/?/, '').split(/\?(.*)/s);
  const [section, id] = path.split('/');
  return {
    section: section || 'overview',
    id: id || undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
    search: searches.get(history.state) ?? '',
  };
}

export function go(address, search = '') {
  const entry = Math.random();
  searches.set(entry, search);
  history.pushState(entry, '', address);
  reload();
}

export function reload() {
  dispatchEvent(new PopStateEvent('popstate'));
}
