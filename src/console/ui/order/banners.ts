/** The banners at the top of an order: whatever holds it up, or needs a person. */
import type { Notice, OrderView, Undelivered } from '../../routes/orders.js';
import { h, type Content } from '../dom.js';
import { ago, count, senderName, sentence } from '../format.js';
import { deliveryActions } from '../parts/actions.js';
import { banner, type Tone } from '../parts/basics.js';
import { href } from '../router.js';

/** The statuses in which an order goes no further by itself. */
const STOPS: Partial<Record<string, [Tone, string]>> = {
  review: ['warn', 'Held for review.'],
  rejected: ['bad', 'Rejected.'],
  error: ['bad', 'In error.'],
};

/** How a message is introduced, by the kind of its problem. */
const FLAGS: Partial<Record<string, [Tone, string]>> = {
  'other-patient': [
    'bad',
    'A message with this order’s number and another patient is held, and was not applied.',
  ],
  'change-refused': ['bad', 'The filler refused a change.'],
  'late-value': ['warn', 'A value came late, and was left out.'],
};

export function orderBanners(order: OrderView): Content {
  const { items, omitted } = order.notices;
  return [
    items.map(messageBanner),
    omitted > 0 &&
      banner('warn', `The timeline has ${count(omitted, 'earlier message')} like these.`),
    order.undelivered.map(deliveryBanner),
    statusBanner(order),
  ];
}

function messageBanner({ id, problems, refusalReason }: Notice): Content {
  const [problem] = problems;
  const [tone, lead] = FLAGS[problem?.kind ?? ''] ?? ['warn', 'A message needs attention.'];
  const link = (label: string): Content => h('a', { href: href(`messages/${id}`) }, label);
  // That problem's reason is worded for the sender, and would read here as if the order were wrong.
  if (problem?.kind === 'other-patient') return banner(tone, lead, link('Compare the patients'));
  return banner(tone, lead, [
    refusalReason && `Its reason: ${sentence(refusalReason)} `,
    problems.map(({ reason }) => `${sentence(reason)} `),
    link(`Message ${id}`),
  ]);
}

function deliveryBanner(delivery: Undelivered): Content {
  const { destination, state, createdAt, reason, outage } = delivery;
  const actions = deliveryActions(delivery);
  if (state === 'dead') return banner('bad', `Refused by ${destination}.`, reason, actions);
  const why = reason ? ` Last attempt: ${reason}` : outage && ` The destination is down: ${outage}`;
  const queued = `Queued ${ago(createdAt) || 'just now'}.`;
  return banner('warn', `Waiting to go to ${destination}.`, [queued, why], actions);
}

function statusBanner({ status, reason, answered, filler, notices }: OrderView): Content {
  const stop = STOPS[status];
  if (stop) return banner(...stop, reason || 'No reason was given.');
  const isShown = notices.items.some(({ refusalReason }) => refusalReason === reason);
  if (reason && !isShown) return banner('plain', sentence(status), reason);
  const from = filler && (filler.application || filler.facility) ? senderName(filler) : 'a filler';
  return !answered && banner('busy', `No answer from ${from} yet.`, 'The bridge has the order.');
}
