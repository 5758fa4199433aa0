/** Settings checked against each other and the machine, and turned into what each part takes. */
import { quote, type Problem } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { foldersOf, OUTPUT_FOLDERS } from '../inbound/files/places.js';
import { isLoopback } from '../http/loopback.js';
import type { HttpServerOptions } from '../http/server.js';
import type { ListenerOptions } from '../mllp/listener.js';
import type { StoreOptions } from '../store/open.js';
import { planDeliveries, type Deliveries } from './destinations.js';
import { Inspection } from './inspection.js';
import { SettingsError, type Settings } from './settings.js';

export interface NamedListener extends ListenerOptions {
  readonly name: string;
}

export interface ResolvedSettings extends Deliveries {
  readonly store: StoreOptions;
  readonly listeners: readonly NamedListener[];
  readonly http: HttpServerOptions;
  readonly warnings: readonly Problem[];
}

const DEFAULT_LISTENER = { name: 'mllp', port: 2575 };
/** In `senders`, these stand for the other doors. */
const DOORS = ['drop', 'http'];
const TOKEN_VARIABLE = 'ORDERBRIDGE_TOKEN';
const SHORTEST_TOKEN = 16;

/** Reads the secrets and certificates, and opens nothing. @throws SettingsError */
export function planBridge(settings: Settings): ResolvedSettings {
  const inspection = new Inspection(settings.locate);
  const plan = {
    store: planStore(settings, inspection),
    listeners: planListeners(settings, inspection),
    http: planHttp(settings, inspection),
    ...planDeliveries(settings, inspection),
    warnings: inspection.warnings,
  };
  checkNames(settings, plan.listeners, inspection);
  checkPorts(settings, plan, inspection);
  checkFolders(settings, inspection);
  checkDropFolders(settings, plan, inspection);
  if (inspection.faults.length > 0) throw new SettingsError(inspection.faults);
  return plan;
}

/** What `openStore` takes, for a command that needs no other secret. @throws SettingsError */
export function storeOptions(settings: Settings): StoreOptions {
  const inspection = new Inspection(settings.locate);
  const options = planStore(settings, inspection);
  if (inspection.faults.length > 0) throw new SettingsError(inspection.faults);
  return options;
}

function planStore(
  { fhir: release, data, database }: Settings,
  inspection: Inspection,
): StoreOptions {
  if (database !== undefined)
    return { release, database: inspection.secret(['database'], database) };
  inspection.folder(['data'], data, 'is made');
  return { release, data };
}

function planListeners(settings: Settings, inspection: Inspection): NamedListener[] {
  const { host, limits, mllpPort } = settings;
  const listeners = (settings.listeners ?? [DEFAULT_LISTENER]).map(
    (listener: NonNullable<Settings['listeners']>[number], index): NamedListener => {
      if (listener.allow?.length === 0) {
        inspection.fault(
          ['listeners', index, 'allow'],
          'an empty list lets nobody in; leave it out to let anybody',
        );
      }
      return {
        ...listener,
        host: listener.host ?? host,
        port: listener.name === DEFAULT_LISTENER.name ? (mllpPort ?? listener.port) : listener.port,
        tls: listener.tls && inspection.tls(['listeners', index, 'tls'], listener.tls),
        limits,
      };
    },
  );
  if (mllpPort !== undefined && !listeners.some(({ name }) => name === DEFAULT_LISTENER.name)) {
    listeners.push({ ...DEFAULT_LISTENER, host, port: mllpPort, limits });
  }
  return listeners;
}

function planHttp(settings: Settings, inspection: Inspection): HttpServerOptions {
  const { host = settings.host, tls, publicUrl } = settings.http;
  const hostAt = settings.http.host === undefined ? ['host'] : ['http', 'host'];
  const token = tokenOf(settings, inspection);
  if (!isLoopback(host) && token === undefined) {
    const remedy = `set ${TOKEN_VARIABLE} or http.token, or keep HTTP local with http.host: 127.0.0.1`;
    inspection.fault(hostAt, `HTTP beyond loopback needs a token: ${remedy}`);
  } else if (!isLoopback(host) && tls === undefined && !publicUrl?.startsWith('https:')) {
    inspection.warn(hostAt, 'HTTP will cross the network unencrypted; set http.tls');
  }
  return {
    host,
    port: settings.httpPort,
    token,
    tls: tls && inspection.tls(['http', 'tls'], tls),
  };
}

function tokenOf({ http }: Settings, inspection: Inspection): string | undefined {
  const at = http.token === undefined ? [TOKEN_VARIABLE] : ['http', 'token'];
  const secret = http.token ?? (process.env[TOKEN_VARIABLE] || undefined);
  if (secret === undefined) return undefined;
  const token = inspection.secret(at, secret);
  if (/[^!-~]/.test(token)) {
    inspection.fault(at, 'a token is printable ASCII with no spaces; try: openssl rand -hex 32');
  } else if (token !== '' && token.length < SHORTEST_TOKEN) {
    inspection.warn(at, 'so short a token can be guessed; try: openssl rand -hex 32');
  }
  return token;
}

function checkNames(
  settings: Settings,
  listeners: readonly NamedListener[],
  inspection: Inspection,
): void {
  for (const list of ['listeners', 'destinations'] as const) {
    const taken = new Set(list === 'listeners' ? DOORS : []);
    settings[list]?.forEach(({ name }, index) => {
      if (taken.has(name))
        inspection.fault([list, index, 'name'], `the name ${quote(name)} is taken`);
      taken.add(name);
    });
  }
  const names = [...listeners.map(({ name }) => name), ...DOORS];
  settings.senders?.forEach(({ listener }, index) => {
    if (listener === undefined || names.includes(listener)) return;
    const reason = `no listener is named ${quote(listener)}${suggest(listener, names)}`;
    inspection.fault(['senders', index, 'listener'], reason);
  });
}

function checkPorts(
  settings: Settings,
  { listeners, http }: ResolvedSettings,
  inspection: Inspection,
): void {
  const users = new Map([[`${http.host} ${http.port}`, 'HTTP']]);
  listeners.forEach(({ name, host, port }, index) => {
    const user = users.get(`${host} ${port}`);
    users.set(`${host} ${port}`, `listener ${name}`);
    if (user === undefined || port === 0) return;
    const at =
      settings.listeners?.[index]?.port === port ? ['listeners', index, 'port'] : ['mllpPort'];
    inspection.fault(at, `port ${port} is also that of ${user}`);
  });
}

function checkFolders({ mappings, modules = [] }: Settings, inspection: Inspection): void {
  mappings.forEach((folder, index) => inspection.folder(['mappings', index], folder, 'is a fault'));
  modules.forEach((folder, index) => inspection.folder(['modules', index], folder, 'is a fault'));
}

/** Every file in a drop folder is read and moved away, so it may hold nothing of the bridge's own. */
function checkDropFolders(
  settings: Settings,
  { store }: ResolvedSettings,
  inspection: Inspection,
): void {
  const { drop = [], mappings, modules = [] } = settings;
  const inboxes = drop.map(({ folder }) => folder);
  const kept = { store: [store.data], tables: mappings, modules };
  drop.map(foldersOf).forEach(({ inbox, ...outputs }, index) => {
    const at = ['drop', index];
    if (inboxes.indexOf(inbox) < index) return inspection.fault(at, `${inbox} is named twice`);
    inspection.folder(at, inbox, 'is made');
    for (const [what, folders] of Object.entries(kept)) {
      if (!folders.includes(inbox)) continue;
      inspection.fault(at, `${inbox} holds the ${what}, whose files would be moved away`);
    }
    for (const name of OUTPUT_FOLDERS) {
      if (!inboxes.includes(outputs[name])) continue;
      inspection.fault([...at, name], `${outputs[name]} is a drop folder, so would be read again`);
    }
  });
}
