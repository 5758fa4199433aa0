/** The page's entry: signs in, builds the shell, and shows the screen that the address names. */
import { ApiError, call, session } from './api.js';
import { fill, h, type Content } from './dom.js';
import { listenToKeys } from './keys.js';
import { failure, loading } from './parts/states.js';
import { permissions } from './permissions.js';
import { currentLocation, reload, type Screen, type ScreenContext } from './router.js';
import { attentionScreen } from './screens/attention.js';
import { auditScreen } from './screens/audit.js';
import { hasMeasures, measuresScreen } from './screens/measures.js';
import { messageScreen } from './screens/message.js';
import { messagesScreen } from './screens/messages.js';
import { orderScreen } from './screens/order.js';
import { ordersScreen } from './screens/orders.js';
import { overviewScreen } from './screens/overview.js';
import { rulesScreen } from './screens/rules.js';
import { senderScreen } from './screens/sender.js';
import { sendersScreen } from './screens/senders.js';
import { signInScreen } from './screens/sign-in.js';
import { workbenchScreen } from './screens/workbench.js';
import { createShell, type Shell } from './shell.js';

/** The screens by section. A name that ends in a slash is the page of one item. */
const SCREENS = new Map<string, Screen>([
  ['overview', overviewScreen],
  ['orders', ordersScreen],
  ['orders/', orderScreen],
  ['messages', messagesScreen],
  ['messages/', messageScreen],
  ['attention', attentionScreen],
  ['senders', sendersScreen],
  ['sender', senderScreen],
  ['rules', rulesScreen],
  ['measures', measuresScreen],
  ['workbench', workbenchScreen],
  ['audit', auditScreen],
]);

/** Absent until the bridge has let us in. */
let shell: Shell | undefined;
let leaving = new AbortController();
let shownPath: string | undefined;

async function start(): Promise<void> {
  try {
    const bridge = await call('GET bridge', {});
    permissions.mayAct = bridge.mayAct;
    shell = createShell({ ...bridge, hasMeasures: bridge.hasModules && (await hasMeasures()) });
    shownPath = undefined;
    fill(document.body, shell.nodes);
    await show();
  } catch (error) {
    const needsToken = error instanceof ApiError && error.status === 401;
    if (!needsToken) fill(document.body, h('main.alone', failure(error, start)));
  }
}

async function show(): Promise<void> {
  if (!shell) return;
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const { main, bridge } = shell;
  const context = { ...currentLocation(), bridge, signal };
  const path = `${context.section}/${context.id}`;
  const isNewScreen = path !== shownPath;
  const focusedId = document.activeElement?.id ?? '';
  shownPath = path;
  const section = context.section === 'sender' ? 'senders' : context.section;
  shell.enter(section);
  main.setAttribute('aria-busy', 'true');
  if (isNewScreen) fill(main, loading());

  const nodes = await draw(context).catch((error: unknown) => failure(error, reload));
  if (signal.aborted) return;
  fill(main, nodes).removeAttribute('aria-busy');
  // A heading can hold a patient's data, and a title goes into the browser's history.
  document.title = `${shell.nameOf(section)} · orderbridge`;
  if (isNewScreen) scrollTo(0, 0);
  const refocused = !isNewScreen && main.querySelector<HTMLElement>(`[id="${focusedId}"]`);
  if (refocused || !document.activeElement?.matches('input')) {
    (refocused || main).focus({ preventScroll: true });
  }
}

async function draw(context: ScreenContext): Promise<Content> {
  const screen = SCREENS.get(context.id ? `${context.section}/` : context.section);
  if (!screen) throw new ApiError(404, 'the console has no screen at this address');
  return screen(context);
}

session.addEventListener('refused', () => {
  leaving.abort();
  shell?.close();
  shell = undefined;
  fill(document.body, signInScreen(start)).querySelector('input')?.focus();
});
addEventListener('popstate', () => void show());
listenToKeys();
await start();
