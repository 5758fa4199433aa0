/** What surrounds every screen: the navigation, the search box and the count of open matters. */
import { forgetToken, get, hasToken } from './api.js';
import { fill, h, icon } from './dom.js';
import { number, RELEASE_NAMES } from './format.js';
import { showKeys } from './keys.js';
import { notices } from './parts/dialogs.js';
import { go, href } from './router.js';

const SECTIONS = new Map([
  ['overview', 'Overview'],
  ['orders', 'Orders'],
  ['messages', 'Messages'],
  ['attention', 'Attention'],
  ['measures', 'Measures'],
  ['workbench', 'Workbench'],
  ['audit', 'Audit log'],
]);
const RECOUNT_MS = 15_000;

export function brand() {
  return h('span.brand', h('img', { src: 'console/icon.svg', alt: '' }), 'orderbridge');
}

export function createShell(bridge) {
  const main = h('main', { tabindex: -1 });
  const open = h('span.tally');
  const links = new Map(
    [...SECTIONS]
      .filter(([section]) => section !== 'measures' || bridge.hasMeasures)
      .map(([section, name]) => [
        section,
        h('a', { href: href(section) }, icon(section), name, section === 'attention' && open),
      ]),
  );

  async function recount() {
    // If this fails, the screen's own request does too, and says why.
    const counts = await get('attention').catch(() => undefined);
    const total = counts && counts.dead + counts.flagged + counts.refused;
    fill(open, total > 0 && number(total));
  }
  const timer = setInterval(() => document.hidden || recount(), RECOUNT_MS);

  return {
    bridge,
    main,
    nodes: [
      h('button.skip', { onclick: () => main.focus() }, 'Skip to the content'),
      h(
        'header.sidebar',
        brand(),
        searchBox(),
        h('nav', { 'aria-label': 'Screens' }, [...links.values()]),
        footer(bridge),
      ),
      main,
      notices,
    ],
    nameOf: (section) => SECTIONS.get(section) ?? 'Not found',
    enter(current) {
      for (const [section, link] of links) link.ariaCurrent = section === current ? 'page' : null;
      recount();
    },
    close: () => clearInterval(timer),
  };
}

function searchBox() {
  const input = h('input', {
    id: 'find',
    type: 'search',
    placeholder: 'Order or patient',
    'aria-label': 'Find an order',
    autocomplete: 'off',
  });
  function onsubmit(event) {
    event.preventDefault();
    const text = input.value.trim();
    input.value = '';
    input.blur();
    go(href('orders'), text);
  }
  return h('form.find', { role: 'search', onsubmit }, icon('search'), input, h('kbd', '/'));
}

function footer({ release }) {
  function signOut() {
    forgetToken();
    // Loading afresh also drops the searches and the workbench's text.
    location.reload();
  }
  return h(
    'footer',
    h('span.wide-only', `FHIR ${RELEASE_NAMES[release]} store`),
    h('span.wide-only', `Times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`),
    h('button.link.wide-only', { onclick: showKeys }, 'Keyboard shortcuts'),
    hasToken() && h('button.link', { onclick: signOut }, 'Sign out'),
  );
}
