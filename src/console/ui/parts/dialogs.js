import { fill, h } from '../dom.js';
import { failure, loading } from './states.js';

const NOTICE_MS = 10_000;

export const notices = h('div.notices', { role: 'status' });

/** Says how an action went. */
export function notify(tone, ...content) {
  const notice = notices.appendChild(h(`div.notice.${tone}`, content));
  setTimeout(() => notice.remove(), NOTICE_MS);
}

export function showDialog(title, content, ...buttons) {
  const close = h('button', { onclick: () => dialog.close() }, buttons.length ? 'Cancel' : 'Close');
  const dialog = h(
    'dialog',
    { 'aria-label': title, onclose: () => dialog.remove() },
    h('h2', title),
    h('div.dialog-body', content),
    h('footer.actions', close, buttons),
  );
  document.body.appendChild(dialog).showModal();
  return dialog;
}

/** Shows the text that `load` gives, such as a stored resource. */
export async function showText(title, load) {
  const place = h('div', loading());
  showDialog(title, place).classList.add('large');
  fill(place, await load().then((text) => h('pre', { tabindex: 0 }, text), failure));
}

export function confirmed(title, explanation, verb) {
  return new Promise((resolve) => {
    const agree = h('button.danger', { onclick: () => dialog.close('yes') }, verb);
    const dialog = showDialog(title, h('p', explanation), agree);
    dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes'));
  });
}
