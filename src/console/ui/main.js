import { ApiError, get, session } from './api.js';
import { fill, h } from './dom.js';
import { listenToKeys } from './keys.js';
import { failure, loading } from './parts/states.js';
import { currentPlace, reload } from './router.js';
import { attentionScreen } from './screens/attention.js';
import { auditScreen } from './screens/audit.js';
import { hasMeasures, measuresScreen } from './screens/measures.js';
import { messageScreen } from './screens/message.js';
import { messagesScreen } from './screens/messages.js';
import { orderScreen } from './screens/order.js';
import { ordersScreen } from './screens/orders.js';
import { overviewScreen } from './screens/overview.js';
import { signInScreen } from './screens/sign-in.js';
import { workbenchScreen } from './screens/workbench.js';
import { createShell } from './shell.js';

/** A screen takes its place, the bridge and an abort signal, and gives its nodes. */
const SCREENS = new Map([
  ['overview', overviewScreen],
  ['orders', ordersScreen],
  ['orders/', orderScreen],
  ['messages', messagesScreen],
  ['messages/', messageScreen],
  ['attention', attentionScreen],
  ['measures', measuresScreen],
  ['workbench', workbenchScreen],
  ['audit', auditScreen],
]);

/** Absent until the bridge has let us in. */
let shell;
let visit = new AbortController();
let shownPath;

async function start() {
  try {
    const bridge = await get('bridge');
    shell = createShell({ ...bridge, hasMeasures: bridge.hasModules && (await hasMeasures()) });
    shownPath = undefined;
    fill(document.body, shell.nodes);
    await show();
  } catch (error) {
    if (error.status !== 401) fill(document.body, h('main.alone', failure(error, start)));
  }
}

async function show() {
  if (!shell) return;
  visit.abort();
  const { signal } = (visit = new AbortController());
  const { main, bridge } = shell;
  const place = currentPlace();
  const path = `${place.section}/${place.id}`;
  const isNewScreen = path !== shownPath;
  const focused = document.activeElement;
  shownPath = path;
  shell.enter(place.section);
  main.setAttribute('aria-busy', 'true');
  if (isNewScreen) fill(main, loading());

  const nodes = await draw({ ...place, bridge, signal }).catch((error) => failure(error, reload));
  if (signal.aborted) return;
  fill(main, nodes).removeAttribute('aria-busy');
  // A heading can hold a patient's data, and a title goes into the browser's history.
  document.title = `${shell.nameOf(place.section)} · orderbridge`;
  if (isNewScreen) scrollTo(0, 0);
  const again = !isNewScreen && main.querySelector(`[id="${focused.id}"]`);
  if (again || !document.activeElement.matches('input'))
    (again || main).focus({ preventScroll: true });
}

async function draw(place) {
  const screen = SCREENS.get(place.id ? `${place.section}/` : place.section);
  if (!screen) throw new ApiError(404, 'the console has no screen at this address');
  return screen(place);
}

session.addEventListener('refused', () => {
  visit.abort();
  shell?.close();
  shell = undefined;
  fill(document.body, signInScreen(start)).querySelector('input').focus();
});
addEventListener('popstate', show);
listenToKeys();
await start();
