/** One order: what holds it up, what it now says, and the messages that led there. */
import type { OrderView } from '../../routes/orders.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { ago, count, orderNumber, senderName } from '../format.js';
import { orderBanners } from '../order/banners.js';
import { orderContents } from '../order/contents.js';
import { timelineView } from '../order/timeline.js';
import { badge, summaryCard, heading, orderBadge, time, twoLines } from '../parts/basics.js';
import { omission } from '../parts/table.js';
import { href, type ScreenContext } from '../router.js';
import { testsOf } from './orders.js';

export async function orderScreen({ id, signal }: ScreenContext): Promise<Content> {
  const { order, records, ...timeline } = await call('GET orders/:id', { id }, { signal });
  const hasNumber = order.placerNumber || order.fillerNumber;
  const title = hasNumber ? `Order ${orderNumber(order)}` : 'Order with no number';
  return [
    h('a.back', { href: href('orders') }, 'Orders'),
    heading(
      [title, orderBadge(order.status), order.isTestData && badge('test data', 'warn')],
      testsOf(order),
      h('a.button', { href: href('audit', { order: order.id }) }, 'Who has seen it'),
    ),
    order.id !== id && h('p.banner.busy', 'The order in this link was merged into the one below.'),
    orderBanners(order),
    summaryOf(order),
    orderContents(records, (_cursor) =>
      call('GET orders/:id/records', { id, _cursor }, { signal }),
    ),
    timelineView(timeline, (_cursor) =>
      call('GET orders/:id/timeline', { id, _cursor }, { signal }),
    ),
  ];
}

function summaryOf(order: OrderView): Content {
  const {
    patientId,
    patientName,
    patientIdentifier,
    placer,
    filler,
    messagesWithWarnings: warned,
  } = order;
  const patient = [patientName, patientIdentifier].filter(Boolean).join(' · ');
  const ofPatient = {
    href: href('orders', { patient: patientId }),
    title: 'All orders of this patient',
  };
  const { sex, birthDate, formerNumbers: former } = order.patient ?? {};
  const fillerNumbers = order.fillerNumbers.join(', ');
  return summaryCard({
    Patient:
      patientId &&
      twoLines(
        h('a', ofPatient, patient || 'Not named'),
        [sex, birthDate && `born ${birthDate}`].filter(Boolean).join(', '),
      ),
    'Merged or renumbered from': former?.items[0] && [
      former.items.join(', '),
      omission(former.omitted, 'other'),
    ],
    Ordered: twoLines(time(order.orderedAt), ago(order.orderedAt)),
    Placer: placer && twoLines(senderName(placer), order.placerNumber),
    Filler: filler ? twoLines(senderName(filler), fillerNumbers) : fillerNumbers,
    Warnings:
      warned > 0 && twoLines(badge(`in ${count(warned, 'message')}`, 'warn'), 'See the timeline'),
    'FHIR id': h('code', order.id),
  });
}
