/** What surrounds every screen: the navigation, the search box and the count under Attention. */
import { call, hasToken } from './api.js';
import { fill, h, icon, type Content, type IconName } from './dom.js';
import { number, RELEASE_NAMES, sum, ZONE } from './format.js';
import { showKeys } from './keys.js';
import { notices } from './parts/dialogs.js';
import { go, href, type ScreenContext } from './router.js';

const SECTIONS = new Map<IconName, string>([
  ['overview', 'Overview'],
  ['orders', 'Orders'],
  ['messages', 'Messages'],
  ['attention', 'Attention'],
  ['senders', 'Senders'],
  ['rules', 'Rules'],
  ['measures', 'Measures'],
  ['workbench', 'Workbench'],
  ['audit', 'Audit log'],
]);
const RECOUNT_MS = 15_000;

export interface Shell {
  readonly bridge: ScreenContext['bridge'];
  /** Where the screen goes. */
  readonly main: HTMLElement;
  readonly nodes: Content;
  nameOf(section: string): string;
  /** Marks a section as the current one. */
  enter(section: string): void;
  close(): void;
}

export function brand(): HTMLElement {
  return h('span.brand', h('img', { src: 'console/icon.svg', alt: '' }), 'orderbridge');
}

export function createShell(bridge: Shell['bridge']): Shell {
  const main = h('main', { tabindex: -1 });
  const attentionCount = h('span.tally');
  const links = new Map(
    [...SECTIONS]
      .filter(([section]) => section !== 'measures' || bridge.hasMeasures)
      .filter(([section]) => section !== 'rules' || bridge.hasModules)
      .map(([section, name]) => [
        section,
        h(
          'a',
          { href: href(section) },
          icon(section),
          name,
          section === 'attention' && attentionCount,
        ),
      ]),
  );

  async function recount(): Promise<void> {
    const signal = AbortSignal.timeout(RECOUNT_MS);
    const counts = await call('GET attention', {}, { signal }).catch(() => undefined);
    const total = counts && sum(Object.values(counts));
    // No count at all would say that nothing needs attention.
    fill(attentionCount, total === undefined ? '?' : total > 0 && number(total));
  }
  const timer = setInterval(() => document.hidden || void recount(), RECOUNT_MS);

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
    nameOf: (section) => SECTIONS.get(section as IconName) ?? 'Not found',
    enter(current) {
      for (const [section, link] of links) link.ariaCurrent = section === current ? 'page' : null;
      void recount();
    },
    close: () => clearInterval(timer),
  };
}

function searchBox(): HTMLElement {
  const input = h('input', {
    id: 'find',
    type: 'search',
    placeholder: 'Order or patient',
    'aria-label': 'Find an order',
    autocomplete: 'off',
  });
  function onsubmit(event: Event): void {
    event.preventDefault();
    const text = input.value.trim();
    input.value = '';
    input.blur();
    go(href('orders'), text);
  }
  return h('form.find', { role: 'search', onsubmit }, icon('search'), input, h('kbd', '/'));
}

function footer({ release, user, mayAct }: Shell['bridge']): HTMLElement {
  function signOut(): void {
    // This drops the token and the searches. Reloading the page drops the workbench's text.
    sessionStorage.clear();
    location.reload();
  }
  return h(
    'footer',
    user && h('span.wide-only', `Signed in as ${user}`),
    !mayAct && h('span', 'Read only'),
    h('span.wide-only', `FHIR ${RELEASE_NAMES[release]} store`),
    h('span.wide-only', `Times in ${ZONE}`),
    h('button.link.wide-only', { onclick: showKeys }, 'Keyboard shortcuts'),
    hasToken() && h('button.link', { onclick: signOut }, 'Sign out'),
  );
}
