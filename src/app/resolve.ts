/**
 * Checks the settings against each other and the machine, and turns them into each part's options.
 */
import { quote, type Problem } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { foldersOf, OUTPUT_FOLDERS } from '../inbound/files/folders.js';
import type { HttpServerOptions } from '../http/server.js';
import type { ListenerOptions } from '../mllp/listener.js';
import type { StoreOptions } from '../store/open.js';
import { resolveDeliveries, type OutboxSettings } from './destinations.js';
import { resolveHttp } from './resolve-http.js';
import { SettingsChecker } from './settings-checker.js';
import { SettingsError, type Settings } from './settings.js';

/** A listener's options, with the name that the log and `senders` know it by. */
export interface NamedListener extends ListenerOptions {
  readonly name: string;
}

/** Each part's options, with defaults filled in and with secrets and certificates read. */
export interface ResolvedSettings extends OutboxSettings {
  readonly store: StoreOptions;
  readonly listeners: readonly NamedListener[];
  readonly http: Omit<HttpServerOptions, 'reload'>;
  readonly warnings: readonly Problem[];
}

const DEFAULT_LISTENER = { name: 'mllp', port: 2575 };
/** In `senders`, these stand for the other doors. */
const DOORS = ['drop', 'http'];

/** Reads the secrets and certificates, and opens nothing. @throws SettingsError */
export function resolveSettings(settings: Settings): ResolvedSettings {
  const checker = new SettingsChecker(settings.locate);
  checker.warnings.push(...settings.warnings);
  const resolved = {
    store: resolveStore(settings, checker),
    listeners: resolveListeners(settings, checker),
    http: resolveHttp(settings, checker),
    ...resolveDeliveries(settings, checker),
    warnings: checker.warnings,
  };
  checkNames(settings, resolved.listeners, checker);
  checkPorts(settings, resolved, checker);
  checkFolders(settings, checker);
  checkDropFolders(settings, resolved, checker);
  if (checker.faults.length > 0) throw new SettingsError(checker.faults);
  return resolved;
}

/** What `openStore` takes, for a command that needs no other secret. @throws SettingsError */
export function storeOptions(settings: Settings): StoreOptions {
  const checker = new SettingsChecker(settings.locate);
  const options = resolveStore(settings, checker);
  if (checker.faults.length > 0) throw new SettingsError(checker.faults);
  return options;
}

function resolveStore(
  { fhir: release, data, database }: Settings,
  checker: SettingsChecker,
): StoreOptions {
  if (database !== undefined) {
    return { release, database: checker.secret(['database'], database).trim() };
  }
  checker.folder(['data'], data, 'is made');
  return { release, data };
}

function resolveListeners(settings: Settings, checker: SettingsChecker): NamedListener[] {
  const { host, limits, mllpPort } = settings;
  const listeners = (settings.listeners ?? [DEFAULT_LISTENER]).map(
    (listener: NonNullable<Settings['listeners']>[number], index): NamedListener => {
      if (listener.allow?.length === 0) {
        checker.fault(
          ['listeners', index, 'allow'],
          'an empty list lets nobody in; leave it out to let anybody',
        );
      }
      return {
        ...listener,
        host: listener.host ?? host,
        port: listener.name === DEFAULT_LISTENER.name ? (mllpPort ?? listener.port) : listener.port,
        tls: listener.tls && checker.tls(['listeners', index, 'tls'], listener.tls),
        limits,
      };
    },
  );
  if (mllpPort !== undefined && !listeners.some(({ name }) => name === DEFAULT_LISTENER.name)) {
    listeners.push({ ...DEFAULT_LISTENER, host, port: mllpPort, limits });
  }
  return listeners;
}

function checkNames(
  settings: Settings,
  listeners: readonly NamedListener[],
  checker: SettingsChecker,
): void {
  for (const list of ['listeners', 'destinations'] as const) {
    const taken = new Set(list === 'listeners' ? DOORS : []);
    settings[list]?.forEach(({ name }, index) => {
      if (taken.has(name)) checker.fault([list, index, 'name'], `the name ${quote(name)} is taken`);
      taken.add(name);
    });
  }
  const names = [...listeners.map(({ name }) => name), ...DOORS];
  settings.senders?.forEach(({ listener }, index) => {
    if (listener === undefined || names.includes(listener)) return;
    const reason = `no listener is named ${quote(listener)}${suggest(listener, names)}`;
    checker.fault(['senders', index, 'listener'], reason);
  });
}

function checkPorts(
  settings: Settings,
  { listeners, http }: ResolvedSettings,
  checker: SettingsChecker,
): void {
  const users = new Map([[`${http.host} ${http.port}`, 'HTTP']]);
  listeners.forEach(({ name, host, port }, index) => {
    const user = users.get(`${host} ${port}`);
    users.set(`${host} ${port}`, `listener ${name}`);
    if (user === undefined || port === 0) return;
    const at =
      settings.listeners?.[index]?.port === port ? ['listeners', index, 'port'] : ['mllpPort'];
    checker.fault(at, `port ${port} is also that of ${user}`);
  });
}

function checkFolders(
  { mappings, modules = [], senders = [] }: Settings,
  checker: SettingsChecker,
): void {
  for (const [index, sender] of senders.entries()) {
    sender.mappings?.forEach((folder, n) =>
      checker.sourceFolder(['senders', index, 'mappings', n], folder),
    );
  }
  mappings.forEach((folder, index) => checker.sourceFolder(['mappings', index], folder));
  modules.forEach((folder, index) => checker.sourceFolder(['modules', index], folder));
}

/**
 * Refuses a drop folder that holds the bridge's own files, since every file in it is moved away.
 */
function checkDropFolders(
  settings: Settings,
  { store }: ResolvedSettings,
  checker: SettingsChecker,
): void {
  const { drop = [], mappings, modules = [] } = settings;
  const inboxes = drop.map(({ folder }) => folder);
  const parties = [...(settings.senders ?? []), ...(settings.destinations ?? [])];
  const tables = [...mappings, ...parties.flatMap((party) => party.mappings ?? [])];
  const ownFolders = { store: [store.data], tables, modules };
  drop.map(foldersOf).forEach(({ inbox, ...outputs }, index) => {
    const at = ['drop', index];
    if (inboxes.indexOf(inbox) < index) return checker.fault(at, `${inbox} is named twice`);
    checker.folder(at, inbox, 'is made');
    for (const [what, folders] of Object.entries(ownFolders)) {
      if (!folders.includes(inbox)) continue;
      checker.fault(at, `${inbox} holds the ${what}, whose files would be moved away`);
    }
    for (const name of OUTPUT_FOLDERS) {
      if (!inboxes.includes(outputs[name])) continue;
      checker.fault([...at, name], `${outputs[name]} is a drop folder, so would be read again`);
    }
  });
}
