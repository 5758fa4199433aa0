/** Dialogs, and the notices that appear in a corner for a while. */
import type { Text } from '../../routes/common.js';
import { fill, h, type Content } from '../dom.js';
import type { Tone } from './basics.js';
import { failure, loading } from './states.js';

const NOTICE_MS = 10_000;

export const notices = h('div.notices', { role: 'status' });

/** Says how an action went. */
export function notify(tone: Tone, ...content: Content[]): void {
  const notice = notices.appendChild(h(`div.notice.${tone}`, content));
  setTimeout(() => notice.remove(), NOTICE_MS);
}

export function showDialog(
  title: string,
  content: Content,
  ...buttons: Content[]
): HTMLDialogElement {
  const close = h('button', { onclick: () => dialog.close() }, buttons.length ? 'Cancel' : 'Close');
  const dialog: HTMLDialogElement = h(
    'dialog',
    { 'aria-label': title, onclose: () => dialog.remove() },
    h('h2', title),
    h('div.dialog-body', content),
    h('footer.actions', close, buttons),
  );
  document.body.appendChild(dialog).showModal();
  return dialog;
}

/** Shows a text in a dialog once it has loaded, such as a stored resource. */
export async function showText(title: string, loaded: Promise<Text>): Promise<void> {
  const body = h('div', loading());
  showDialog(title, body).classList.add('large');
  fill(body, await loaded.then(({ text }) => h('pre', { tabindex: 0 }, text), failure));
}

/** Asks the user, and says whether they pressed the button named `verb`. */
export function confirmed(title: string, explanation: Content, verb: string): Promise<boolean> {
  return new Promise((resolve) => {
    const agree = h('button.danger', { onclick: () => dialog.close('yes') }, verb);
    const dialog = showDialog(title, h('p', explanation), agree);
    dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes'));
  });
}
