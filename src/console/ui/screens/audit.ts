/** The audit log, with its filters. */
import type { AuditEventView, AuditPage } from '../../routes/audit.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { badge, banner, heading, time } from '../parts/basics.js';
import {
  filterBar,
  periodInputs,
  SEARCH,
  select,
  textInput,
  type Choice,
} from '../parts/filters.js';
import { empty } from '../parts/states.js';
import { pagedList, rowLink, type Column } from '../parts/table.js';
import { href, type ScreenContext } from '../router.js';

const READS = [
  'read',
  'search',
  'history',
  'apply',
  'evaluate',
  'evaluate-measure',
  'notify',
  'preview replay',
];
const ACTIONS: Choice[] = [
  ['', 'Any'],
  ...READS,
  'create',
  'update',
  'delete',
  'retry',
  'dismiss',
  ['same-patient', 'Same patient'],
  'reload',
  'replay',
  'backfill',
];

const SEARCHED_BY = ['patient', 'order', 'target'] as const;

const COLUMNS: Column<AuditEventView>[] = [
  { name: 'Time', cell: ({ at }) => time(at), kind: 'lead' },
  { name: 'Who', cell: ({ actor }) => actor },
  {
    name: 'Action',
    cell: ({ action }) => badge(action, READS.includes(action) ? 'plain' : 'busy'),
  },
  { name: 'Target', cell: targetOf, kind: 'prose' },
];

export async function auditScreen(context: ScreenContext): Promise<Content> {
  const { query, search, signal } = context;
  const { actor, action, since, before, order } = query;
  const by = SEARCHED_BY.find((each) => each === query.by) ?? 'patient';
  // A link from an order's page names the order by its id. What is typed takes its place.
  const sought = search === '' ? { order } : { [by]: search };
  const load = (_cursor?: string): Promise<AuditPage> =>
    call('POST audit', { ...sought, actor, action, since, before, _cursor }, { signal });
  const first = await load();
  const nothing = empty('No event matches', 'A number, a target and a token’s name must be whole.');
  return [
    heading('Audit log', 'Reads of patient data, writes through the API, and operators’ actions.'),
    filterBar(
      context,
      select('Search by', 'by', by, SEARCHED_BY),
      textInput('Search for', SEARCH, search, {
        type: 'search',
        placeholder: 'Name, number, or message/12',
      }),
      textInput('Who', 'actor', actor, { placeholder: 'Name or IP' }),
      select('Action', 'action', action, ACTIONS),
      periodInputs(query),
    ),
    matchesOf(first),
    h('div.card', pagedList(COLUMNS, first, load, nothing)),
  ];
}

/** Says whose events are listed, since a name or a number may fit several. */
function matchesOf({ matches, isPartial }: AuditPage): Content {
  if (matches === undefined) return undefined;
  if (matches.length === 0) {
    return banner(
      'plain',
      'No stored order fits that.',
      'Looks at messages with that number are listed.',
    );
  }
  const rest = isPartial && '. Others fit too, and are left out: be more exact.';
  return banner(isPartial ? 'warn' : 'plain', 'Events about', [matches.join('; '), rest]);
}

function targetOf({ target }: AuditEventView): Content {
  const [, kind, id] = /^(message|order)\/([\w-]+)$/.exec(target) ?? [];
  return h('code', kind ? rowLink(href(`${kind}s/${id}`), target) : target);
}
