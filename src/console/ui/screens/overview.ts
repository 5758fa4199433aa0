/** How the bridge is doing. The screen refreshes itself, and says so when it cannot. */
import type { OrderRow } from '../../routes/orders.js';
import type { Overview } from '../../routes/overview.js';
import { call } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import { errorText, moment } from '../format.js';
import { alerts } from '../overview/alerts.js';
import { destinations, listeners, overdueOrders, reloads, senders } from '../overview/panels.js';
import { overdueFilter, tiles, WAITS, type Choices } from '../overview/tiles.js';
import { banner, card, heading } from '../parts/basics.js';
import { select } from '../parts/filters.js';
import { rangeTabs, trafficChart } from '../parts/traffic-chart.js';
import { go, href, type ScreenContext } from '../router.js';

const REFRESH_MS = 10_000;
/** A refresh that takes longer than this marks the figures as out of date. */
const STALE_AFTER_MS = 5000;

export async function overviewScreen(context: ScreenContext): Promise<Content> {
  const { signal } = context;
  const { range = '24h', quiet = '60', unanswered = '60' } = context.query;
  const choices = { range, quiet, unanswered };
  const panels = new Panels();
  const staleNotice = h('div');
  let overdue: OrderRow[] = [];
  let answeredAt = 0;
  let previous = new AbortController();

  const threshold = (label: string, name: keyof Choices): Content =>
    select(label, name, choices[name], WAITS, (value) =>
      go(href('overview', { ...context.query, [name]: value })),
    );
  // The controls are outside the panels, so a refresh never takes one from under the user.
  const body = h(
    'div.stack',
    panels.add(alerts, 'stack'),
    panels.add((overview) => tiles(overview, choices)),
    card(
      'Traffic',
      panels.add(({ traffic }) => trafficChart(traffic)),
      rangeTabs(context, range),
    ),
    h(
      'div.pair',
      card('Listeners', panels.add(listeners)),
      card('Destinations', panels.add(destinations)),
    ),
    h(
      'div.pair',
      card(
        'Unanswered orders',
        panels.add((overview) => overdueOrders(overview, overdue, choices)),
        threshold('For over', 'unanswered'),
      ),
      card('Senders', panels.add(senders, 'scroll'), threshold('Quiet after', 'quiet')),
    ),
    panels.add(reloads),
    panels.add(({ now }) =>
      h('p.minor', `As of ${moment(now)}. Refreshed every ${REFRESH_MS / 1000} seconds.`),
    ),
  );

  async function load(signal: AbortSignal): Promise<void> {
    const overview = await call('GET overview', choices, { signal });
    const ids = overview.overdueIds;
    // Listing orders is audited, so it is done again only when other orders are overdue.
    if (ids.join() !== overdue.map(({ id }) => id).join()) {
      const filter = { ...overdueFilter(overview, choices), _count: ids.length };
      overdue = ids.length > 0 ? (await call('POST orders', filter, { signal })).items : [];
    }
    answeredAt = overview.now;
    panels.show(overview);
    body.classList.remove('stale');
    fill(staleNotice);
  }
  function markStale(reason: string): void {
    body.classList.add('stale');
    const notice = banner(
      'bad',
      `No answer since ${moment(answeredAt)}.`,
      `${reason} The figures below are from that time.`,
    );
    fill(staleNotice, Object.assign(notice, { role: 'alert' }));
  }
  async function refresh(): Promise<void> {
    if (document.hidden) return;
    previous.abort();
    const own = AbortSignal.any([signal, (previous = new AbortController()).signal]);
    const timer = setTimeout(
      () => markStale('The bridge may be hung or overloaded.'),
      STALE_AFTER_MS,
    );
    await load(own).catch((error: unknown) => own.aborted || markStale(errorText(error)));
    clearTimeout(timer);
  }

  await load(signal);
  const timer = setInterval(() => void refresh(), REFRESH_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
  document.addEventListener('visibilitychange', () => void refresh(), { signal });
  return [heading('Overview'), staleNotice, body];
}

/** The parts of the screen that each refresh draws again. */
class Panels {
  readonly #drawers = new Map<HTMLElement, (overview: Overview) => Content>();

  add(draw: (overview: Overview) => Content, kind = 'panel'): HTMLElement {
    const panel = h(`div.${kind}`);
    this.#drawers.set(panel, draw);
    return panel;
  }

  /** The focus and the scroll position stay where they were. */
  show(overview: Overview): void {
    for (const [panel, draw] of this.#drawers) {
      const focusable = (): HTMLElement[] => [
        ...panel.querySelectorAll<HTMLElement>('a, [tabindex]'),
      ];
      const focused = focusable().findIndex((each) => each === document.activeElement);
      const top = panel.scrollTop;
      fill(panel, draw(overview)).scrollTop = top;
      focusable()[focused]?.focus({ preventScroll: true });
    }
  }
}
