/** What a message left behind: its replies, the versions that it wrote, and its deliveries. */
import { get } from '../api.js';
import { h } from '../dom.js';
import { count } from '../format.js';
import { badge, time } from './basics.js';
import { showText } from './dialogs.js';
import { deadLetterRemedies } from './remedies.js';

/** A retry has no connection to answer on. */
export function replyName({ retryOf }) {
  return retryOf ? 'Reply, not sent' : 'Reply';
}

export function replyView({ type, code, text }, isOpen = false) {
  return h(
    'details.reply',
    { open: isOpen },
    h('summary', h('code', type), code && badge(code)),
    h('pre', { tabindex: 0 }, text),
  );
}

export function versionChips({ versions, hasMoreVersions }) {
  return h(
    'div.chips',
    versions.map((version) => versionChip(version)),
    hasMoreVersions && h('span.minor', 'and more'),
  );
}

export function versionChip({ type, id, version, deleted }, label = type) {
  const name = `${type}/${id}`;
  const load = async () => (await get(`resources/${name}/${version}`)).text;
  const onclick = () => showText(`${name}, version ${version}`, load);
  return h(
    'button.chip',
    { onclick, title: name, disabled: deleted },
    label,
    h('span.minor', deleted ? 'deleted' : `v${version}`),
  );
}

/** Opens what is sent: a v2 message, or the list of versions for a FHIR server. */
export function deliveryChip({ id, destination }) {
  const load = async () => (await get(`deliveries/${id}`)).text;
  const onclick = () => showText(`Delivery ${id}, to ${destination}`, load);
  return h('button.chip', { onclick }, `Delivery ${id}`);
}

export function deliveryView(delivery) {
  const { destination, state, attempts, updatedAt, reason } = delivery;
  return h(
    'div.delivery',
    h(
      'div.badges',
      h('strong', destination),
      state === 'dead' ? badge('dead letter', 'bad') : badge(state),
      h('span.minor', time(updatedAt), attempts > 1 && `, ${count(attempts, 'attempt')}`),
      deliveryChip(delivery),
    ),
    state !== 'delivered' && reason && h('p.reason', reason),
    state === 'dead' && deadLetterRemedies(delivery),
  );
}

/** Rows of a name and its content. One with no content is left out. */
export function record(rows) {
  const filled = Object.entries(rows).filter(([, content]) => content && content.length !== 0);
  return h(
    'dl.record',
    filled.map(([name, content]) => [h('dt', name), h('dd', content)]),
  );
}
