/** The audit log, with its filters. */
import type { AuditEventView } from '../../routes/audit.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { badge, heading, time } from '../parts/basics.js';
import {
  filterBar,
  periodInputs,
  SEARCH,
  select,
  textInput,
  type Choice,
} from '../parts/filters.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink, type Column, type PageLoader } from '../parts/table.js';
import { href, type Visit } from '../router.js';

const READS = [
  'read',
  'search',
  'history',
  'apply',
  'evaluate',
  'evaluate-measure',
  'preview replay',
];
const ACTIONS: Choice[] = [['', 'Any'], ...READS, 'create', 'update', 'retry', 'dismiss', 'replay'];

const COLUMNS: Column<AuditEventView>[] = [
  { name: 'Time', cell: ({ at }) => time(at), kind: 'lead' },
  { name: 'Who', cell: ({ actor }) => actor },
  {
    name: 'Action',
    cell: ({ action }) => badge(action, READS.includes(action) ? 'plain' : 'busy'),
  },
  { name: 'Target', cell: targetOf, kind: 'prose' },
];

export async function auditScreen(visit: Visit): Promise<Content> {
  const { query, search, signal } = visit;
  const { actor, action, since, before } = query;
  const load: PageLoader<AuditEventView> = (_cursor) =>
    call('POST audit', { actor, action, target: search, since, before, _cursor }, { signal });
  return [
    heading('Audit log', 'Reads of patient data, writes through the API, and operators’ actions.'),
    filterBar(
      visit,
      textInput('Target', SEARCH, search, {
        type: 'search',
        placeholder: 'message/12, order/… or Patient/…',
      }),
      textInput('Who', 'actor', actor, { placeholder: 'Address' }),
      select('Action', 'action', action, ACTIONS),
      periodInputs(query),
    ),
    h(
      'div.card',
      await pagedTable(COLUMNS, load, empty('No event matches', 'Target and who must be whole.')),
    ),
  ];
}

function targetOf({ target }: AuditEventView): Content {
  const [, kind, id] = /^(message|order)\/([\w-]+)$/.exec(target) ?? [];
  return h('code', kind ? rowLink(href(`${kind}s/${id}`), target) : target);
}
