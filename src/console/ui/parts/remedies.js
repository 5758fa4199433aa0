/** The buttons that retry or dismiss a dead letter, or a flagged or refused message. */
import { post } from '../api.js';
import { h } from '../dom.js';
import { sentence } from '../format.js';
import { href, reload } from '../router.js';
import { toneOf } from './basics.js';
import { confirmed, notify } from './dialogs.js';

export function deadLetterRemedies({ id, destination }) {
  const path = `deliveries/${id}`;
  const warning = `It will never reach ${destination}. Later changes to its orders will go on without it.`;
  return h(
    'div.actions',
    action('Retry', async () => {
      await post(`${path}/retry`);
      notify('good', `Delivery ${id} is queued for ${destination} again.`);
    }),
    dismissal(path, `Delivery ${id}`, warning),
  );
}

export function messageRemedies({ id, outcome, resolution, retryObjection }) {
  if (resolution || (outcome !== 'flagged' && outcome !== 'refused')) return undefined;
  const path = `messages/${id}`;
  const retry = action('Retry', async () => {
    const again = await post(`${path}/retry`);
    const link = h(
      'a',
      { href: href(`messages/${again.messageId}`) },
      `message ${again.messageId}`,
    );
    notify(
      toneOf(again.outcome),
      `Message ${id} was taken in afresh as `,
      link,
      `: ${again.outcome}.`,
    );
  });
  if (retryObjection) Object.assign(retry, { disabled: true, title: sentence(retryObjection) });
  const warning = 'It stays in the log as it is, and no longer asks for attention.';
  return h('div.actions', retry, dismissal(path, `Message ${id}`, warning));
}

function dismissal(path, name, warning) {
  return action('Dismiss', async () => {
    if (!(await confirmed(`Dismiss ${name.toLowerCase()}?`, warning, 'Dismiss'))) return false;
    await post(`${path}/dismiss`);
    notify('good', `${name} is dismissed.`);
  });
}

/** The screen is drawn afresh afterwards, unless `act` gives false. */
function action(label, act) {
  let isUnderWay = false;
  async function onclick() {
    if (isUnderWay) return;
    isUnderWay = true;
    const acted = await act().catch((error) => notify('bad', sentence(error.message)));
    isUnderWay = false;
    if (acted !== false) reload();
  }
  return h('button', { onclick }, label);
}
