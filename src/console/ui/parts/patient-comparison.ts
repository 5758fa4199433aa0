/** The two patients of a flagged message side by side, and the button that says they are one. */
import type { MessageView, PatientComparison } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { orderNumber } from '../format.js';
import { permissions } from '../permissions.js';
import { href } from '../router.js';
import { actionButton, notifyOfRetry } from './actions.js';
import { badge, card } from './basics.js';
import { confirmed } from './dialogs.js';
import { table, type Column } from './table.js';

type Row = PatientComparison['rows'][number];

const WARNING =
  'The message will be applied to the order’s patient, and delivered like any other. If these are two people, one of them gets the other’s results. The audit log records who decided this.';

export function patientComparison(
  { id, resolution }: MessageView,
  comparisons: PatientComparison[],
): Content {
  if (comparisons.length === 0) return undefined;
  const apply = actionButton('Same patient: apply', async () => {
    if (!(await confirmed('Are these the same person?', WARNING, 'Same patient: apply'))) {
      return false;
    }
    notifyOfRetry(await call('POST messages/:id/same-patient', { id }));
  });
  return card(
    'Two patients',
    comparisons.map(comparisonTable),
    permissions.mayAct && !resolution && apply,
  );
}

function comparisonTable({ order, rows }: PatientComparison): Content {
  const lines = (values: string[]): Content => values.map((value) => h('div', value));
  const columns: Column<Row>[] = [
    { name: 'Compared', cell: ({ label }) => h('span.minor', label), kind: 'name' },
    {
      name: `In order ${orderNumber(order)}`,
      cell: ({ inOrder }) => lines(inOrder),
      kind: 'prose',
    },
    { name: 'In this message', cell: ({ inMessage }) => lines(inMessage), kind: 'prose' },
    { name: 'Match', cell: matchOf },
  ];
  const known = rows.filter(({ inOrder, inMessage }) => inOrder.length + inMessage.length > 0);
  return [
    table(columns, known),
    h('div.more', h('a', { href: href(`orders/${order.id}`) }, `Order ${orderNumber(order)}`)),
  ];
}

function matchOf({ inOrder, inMessage }: Row): Content {
  if (inOrder.length === 0 || inMessage.length === 0) return badge('only one has it');
  if (inOrder.join() === inMessage.join()) return badge('same', 'good');
  return inOrder.some((value) => inMessage.includes(value))
    ? badge('partly', 'warn')
    : badge('differs', 'bad');
}
