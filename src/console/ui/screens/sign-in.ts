/** Asks for the API's token. */
import { forgetToken, hasToken, saveToken } from '../api.js';
import { h } from '../dom.js';
import { brand } from '../shell.js';

/**
 * Whether a token was tried. It outlives one call, since each refused request shows this screen.
 */
let wasRefused = false;

export function signInScreen(enter: () => unknown): HTMLElement {
  wasRefused ||= hasToken();
  forgetToken();
  document.title = 'Sign in · orderbridge';
  // With no name, the token could not get into an address even if the form were submitted.
  const input = h('input', {
    id: 'token',
    type: 'password',
    required: true,
    autocomplete: 'current-password',
    pattern: '\\s*[!-~]+\\s*',
    title: 'A token is printable ASCII with no spaces.',
  });
  function onsubmit(event: Event): void {
    event.preventDefault();
    saveToken(input.value.trim());
    enter();
  }
  return h(
    'main.alone',
    h(
      'form.card.sign-in',
      { onsubmit },
      brand(),
      h('h1', 'Sign in'),
      h('p.minor', 'Use the token of this bridge’s API. It is kept until you close the tab.'),
      h('div.field', h('label', { for: 'token' }, 'Token'), input),
      wasRefused && h('p.banner.bad', { role: 'alert' }, 'The bridge did not accept that token.'),
      h('button.primary', 'Sign in'),
    ),
  );
}
