import { post } from '../api.js';
import { h } from '../dom.js';
import { badge, heading, time } from '../parts/basics.js';
import { filterBar, periodInputs, SEARCH, select, textInput } from '../parts/filters.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink } from '../parts/table.js';
import { href } from '../router.js';

const READS = [
  'read',
  'search',
  'history',
  'apply',
  'evaluate',
  'evaluate-measure',
  'preview replay',
];
const ACTIONS = [['', 'Any'], ...READS, 'create', 'update', 'retry', 'dismiss', 'replay'];

const COLUMNS = [
  { name: 'Time', cell: ({ at }) => time(at), kind: 'lead' },
  { name: 'Who', cell: ({ actor }) => actor },
  {
    name: 'Action',
    cell: ({ action }) => badge(action, READS.includes(action) ? 'plain' : 'busy'),
  },
  { name: 'Target', cell: targetOf, kind: 'prose' },
];

export async function auditScreen(place) {
  const { query, search, signal } = place;
  const { actor, action, since, before } = query;
  const load = (_cursor) =>
    post('audit', { actor, action, target: search, since, before, _cursor }, signal);
  return [
    heading('Audit log', 'Reads of patient data, writes through the API, and operators’ actions.'),
    filterBar(
      place,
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

function targetOf({ target }) {
  const [, kind, id] = /^(message|order)\/([\w-]+)$/.exec(target) ?? [];
  return h('code', kind ? rowLink(href(`${kind}s/${id}`), target) : target);
}
