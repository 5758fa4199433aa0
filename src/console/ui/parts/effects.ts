/** What a message caused: its replies, the versions that it wrote, and its deliveries. */
import type { DeliveryView } from '../../routes/common.js';
import type {
  MessageEffects,
  MessageView,
  ReplyView,
  VerdictView,
  Versions,
  VersionView,
} from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { count } from '../format.js';
import { href } from '../router.js';
import { badge, detailList, time } from './basics.js';
import { showText } from './dialogs.js';
import { deliveryActions } from './actions.js';

/** The label of a message's replies. A retry has no connection on which to send them. */
export function replyName({ retryOf }: MessageView): string {
  return retryOf ? 'Reply, not sent' : 'Reply';
}

export function replyView({ type, code, text }: ReplyView, isOpen = false): HTMLElement {
  return h(
    'details.reply',
    { open: isOpen },
    h('summary', h('code', type), code && badge(code)),
    h('pre', { tabindex: 0 }, text),
  );
}

export function versionChips({ versions, hasMoreVersions }: Versions): HTMLElement {
  return h(
    'div.chips',
    versions.map((version) => versionChip(version)),
    hasMoreVersions && h('span.minor', 'and more: a message lists only its first 100 versions'),
  );
}

/** A button that shows a version's JSON. */
export function versionChip(
  { type, id, version, deleted }: VersionView,
  label = type,
): HTMLElement {
  const name = `${type}/${id}`;
  const onclick = (): Promise<void> =>
    showText(
      `${name}, version ${version}`,
      call('GET resources/:type/:id/:version', { type, id, version }),
    );
  return h(
    'button.chip',
    { onclick, title: name, disabled: deleted },
    label,
    h('span.minor', deleted ? 'deleted' : `v${version}`),
  );
}

/** A button that shows what is sent: a v2 message, or the list of versions for a FHIR server. */
export function deliveryChip({ id, destination }: DeliveryView): HTMLElement {
  const onclick = (): Promise<void> =>
    showText(`Delivery ${id}, to ${destination}`, call('GET deliveries/:id', { id }));
  return h('button.chip', { onclick }, `Delivery ${id}`);
}

export function deliveryViews({ deliveries, hasMoreDeliveries }: MessageEffects): Content[] {
  const views = deliveries.map(deliveryView);
  const more = h('p.minor', `Only the first ${deliveries.length} are shown.`);
  return hasMoreDeliveries ? [...views, more] : views;
}

function deliveryView(delivery: DeliveryView): HTMLElement {
  const { destination, state, attempts, updatedAt, reason } = delivery;
  return h(
    'div.delivery',
    h(
      'div.badges',
      h('span', delivery.isForwarded && 'Forwarded to ', h('strong', destination)),
      state === 'dead' ? badge('dead letter', 'bad') : badge(state),
      delivery.stuck && badge('stuck'),
      h('span.minor', time(updatedAt), attempts > 1 && `, ${count(attempts, 'attempt')}`),
      deliveryChip(delivery),
    ),
    state !== 'delivered' && reason && h('p.reason', reason),
    deliveryActions(delivery),
  );
}

/** What a rule did, or would have done, with the values that it rested on. */
export function verdictView(verdict: VerdictView, linksToOrder = false): HTMLElement {
  const { status, isShadow, module, description, values, orderId } = verdict;
  const [done, would] =
    status === 'rejected'
      ? ['rejected', 'would have rejected']
      : ['held for review', 'would have held for review'];
  return h(
    'div.verdict',
    h(
      'div.badges',
      isShadow ? badge(would, 'open') : badge(done, status === 'rejected' ? 'bad' : 'warn'),
      h('code.minor', module),
      linksToOrder && orderId && h('a', { href: href(`orders/${orderId}`) }, 'Order'),
    ),
    h('p.reason', description),
    detailList(values),
  );
}

/** Rows of a name and its content. One with no content is left out. */
export function labelledRows(rows: Record<string, Content>): HTMLElement {
  const filled = Object.entries(rows).filter(([, content]) =>
    Array.isArray(content) ? content.length > 0 : content,
  );
  return h(
    'dl.record',
    filled.map(([name, content]) => [h('dt', name), h('dd', content)]),
  );
}
