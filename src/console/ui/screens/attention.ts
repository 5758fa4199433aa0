/** What waits for a person: deliveries that fail, and flagged and refused messages. */
import type { AttentionKind, AttentionPage, Cause, OpenDelivery } from '../../routes/attention.js';
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import { count, number, orderNumber } from '../format.js';
import { deliveryActions, messageActions } from '../parts/actions.js';
import { badge, card, heading, problemText, time, twoLines } from '../parts/basics.js';
import { runBulkAction } from '../parts/bulk-action.js';
import { confirmed } from '../parts/dialogs.js';
import { deliveryChip } from '../parts/effects.js';
import { tabs } from '../parts/filters.js';
import { OPEN_MESSAGE_COLUMNS } from '../parts/message-columns.js';
import { empty } from '../parts/states.js';
import { omission, pagedList, rowLink, table, type Column } from '../parts/table.js';
import { permissions } from '../permissions.js';
import { href, type ScreenContext } from '../router.js';

type Item = OpenDelivery | MessageView;

const DELIVERY_WARNING =
  'They will never reach their destination. Later changes to their orders will go on without them.';
const MESSAGE_WARNING = 'They stay in the log as they are, and no longer ask for attention.';

const KINDS = {
  dead: {
    name: 'Dead letters',
    noun: 'dead letter',
    meaning: 'A destination refused these. Each holds back the later changes to its own orders.',
    none: 'No dead letters',
    warning: DELIVERY_WARNING,
  },
  failing: {
    name: 'Failing',
    noun: 'failing delivery',
    meaning:
      'The last attempt at each of these failed. The bridge goes on trying until it is dismissed.',
    none: 'No delivery is failing',
    warning: DELIVERY_WARNING,
  },
  flagged: {
    name: 'Flagged',
    noun: 'flagged message',
    meaning: 'These are logged, but something in them was not applied or needs checking.',
    none: 'No flagged message is open',
    warning: MESSAGE_WARNING,
  },
  refused: {
    name: 'Refused',
    noun: 'refused message',
    meaning: 'Nothing in these was applied. Retry them once a table or a setting is mended.',
    none: 'No refused message is open',
    warning: MESSAGE_WARNING,
  },
} satisfies Record<AttentionKind, object>;

const DELIVERY_COLUMNS: Column<OpenDelivery>[] = [
  {
    name: 'Delivery',
    cell: (delivery) => twoLines(h('strong', delivery.destination), deliveryChip(delivery)),
    kind: 'lead',
  },
  { name: 'About', cell: subjectOf },
  { name: 'Reason', cell: ({ reason }) => h('p.reason', reason), kind: 'prose' },
  {
    name: 'Queued',
    cell: ({ createdAt, attempts, stuck }) =>
      twoLines(
        time(createdAt),
        h('span.badges', count(attempts, 'attempt'), stuck && badge('stuck')),
      ),
  },
];

export async function attentionScreen(context: ScreenContext): Promise<Content> {
  const { section, query, signal } = context;
  const counts = await call('GET attention', {}, { signal });
  const kinds = Object.keys(KINDS) as AttentionKind[];
  const kind =
    kinds.find((each) => each === query.show) ?? kinds.find((each) => counts[each] > 0) ?? 'dead';
  // The kind goes in the address, so that the screen stays on it when its last item is gone.
  history.replaceState(history.state, '', href(section, { ...query, show: kind }));
  const { destination, cause } = query;
  const load = (_cursor?: string): Promise<AttentionPage> =>
    call('GET attention/:kind', { kind, destination, cause, _cursor }, { signal });
  const first = await load();
  const selection = new Selection(kind, first.ids ?? []);
  const isFiltered = Boolean(destination ?? cause);
  const nothing =
    isFiltered && counts[kind] > 0
      ? empty('No more of these are open')
      : empty(KINDS[kind].none, undefined, 'fine');
  const choices = kinds.map(
    (each) =>
      [each, KINDS[each].name, counts[each] > 0 && h('span.tally', number(counts[each]))] as const,
  );
  const showAll = h(
    'a',
    { href: href(section, { show: kind }) },
    `Show all ${number(counts[kind])}`,
  );
  return [
    heading('Attention', 'What waits for a person, oldest first.'),
    h(
      'div.card',
      h(
        'header.bare',
        tabs({ section, query: {} }, 'show', kind, choices),
        h('p.minor', KINDS[kind].meaning),
      ),
    ),
    first.readLimit &&
      h(
        'p.banner.warn',
        `Only the oldest ${number(first.readLimit)} are listed. The rest follow as these are dealt with.`,
      ),
    counts[kind] > 1 && causesCard(first, { show: kind, destination }, cause),
    h(
      'section.card.items',
      { 'aria-label': KINDS[kind].name },
      (isFiltered || selection.isOffered) &&
        h(
          'header',
          h(
            'p',
            count(first.ids?.length ?? 0, KINDS[kind].noun),
            destination && ` for ${destination}`,
            cause && ' with this cause',
            isFiltered && [' · ', showAll],
          ),
          selection.buttons,
        ),
      pagedList(columnsFor(kind, selection), first, load, nothing),
    ),
  ];
}

function columnsFor(kind: AttentionKind, selection: Selection): Column<Item>[] {
  // A list holds only deliveries or only messages, as its kind says.
  const own = (
    kind === 'dead' || kind === 'failing' ? DELIVERY_COLUMNS : OPEN_MESSAGE_COLUMNS
  ) as Column<Item>[];
  const actions: Column<Item> = {
    name: 'Actions',
    cell: (item) => ('destination' in item ? deliveryActions(item) : messageActions(item)),
    kind: 'figure',
  };
  const choose: Column<Item> = {
    name: 'Select',
    cell: ({ id }) => selection.checkbox(id),
    kind: 'choice',
  };
  return [
    ...(selection.isOffered ? [choose] : []),
    ...own,
    ...(permissions.mayAct ? [actions] : []),
  ];
}

function causesCard(
  { causes, otherCauses }: AttentionPage,
  query: ScreenContext['query'],
  current?: string,
): Content {
  const columns: Column<Cause>[] = [
    {
      name: 'Cause',
      cell: (cause) =>
        h(
          'a.row-link.cause',
          {
            href: href('attention', { ...query, cause: cause.key }),
            'aria-current': cause.key === current && 'true',
          },
          problemText(cause),
        ),
      kind: 'lead',
    },
    { name: 'Oldest', cell: ({ oldestAt }) => time(oldestAt), kind: 'figure' },
    { name: 'Count', cell: (cause) => h('strong', number(cause.count)), kind: 'figure' },
  ];
  return (
    causes.length > 0 &&
    card('Causes', [table(columns, causes), omission(otherCauses, 'rarer cause')])
  );
}

function subjectOf({ messageId, orders, otherOrders }: OpenDelivery): Content {
  const links = orders.map((order) =>
    h('a', { href: href(`orders/${order.id}`) }, `Order ${orderNumber(order)}`),
  );
  return twoLines(
    // No message made a backfill's delivery.
    messageId === 0 ? 'Backfill' : rowLink(href(`messages/${messageId}`), `Message ${messageId}`),
    h('span.chips', links, otherOrders > 0 && `and ${number(otherOrders)} more`),
  );
}

/** The ticked rows, and the buttons that act on them, or on all that match if none is ticked. */
class Selection {
  readonly buttons = h('div.actions');
  readonly isOffered: boolean;
  readonly #ticked = new Set<number>();

  /** @param ids Of all that match, in order of arrival. */
  constructor(
    private readonly kind: AttentionKind,
    private readonly ids: readonly number[],
  ) {
    this.isOffered = permissions.mayAct && ids.length > 1;
    this.#showButtons();
  }

  checkbox(id: number): Content {
    const onchange = (): void => {
      if (!this.#ticked.delete(id)) this.#ticked.add(id);
      this.#showButtons();
    };
    // An item that came after the screen was loaded is left for the next time.
    const disabled = !this.ids.includes(id);
    return h('input', { type: 'checkbox', 'aria-label': `Select ${id}`, disabled, onchange });
  }

  #showButtons(): void {
    if (!this.isOffered) return;
    const { kind } = this;
    const isAll = this.#ticked.size === 0;
    const ids = this.ids.filter((id) => isAll || this.#ticked.has(id));
    const which = isAll ? `all ${number(ids.length)}` : `${number(ids.length)} selected`;
    const items = count(ids.length, KINDS[kind].noun);
    const retry = (): Promise<void> =>
      runBulkAction({ kind, action: 'retry', ids, title: `Retrying ${items}` });
    async function dismiss(): Promise<void> {
      if (!(await confirmed(`Dismiss ${items}?`, KINDS[kind].warning, 'Dismiss'))) return;
      await runBulkAction({ kind, action: 'dismiss', ids, title: `Dismissing ${items}` });
    }
    fill(
      this.buttons,
      h('button.primary', { onclick: retry }, `Retry ${which}`),
      h('button', { onclick: dismiss }, `Dismiss ${which}`),
    );
  }
}
