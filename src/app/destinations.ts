/** The outbox's destinations and routes, from the lists and the three shorthands. */
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import type { Release } from '../fhir/resource.js';
import { localCodesIn, type LocalCode } from '../mapping/local-codes.js';
import { readFolder } from '../mapping/tables/files.js';
import type { Destination } from '../outbox/destination.js';
import { rulesOf } from '../outbox/fhir/servers.js';
import type { Route } from '../outbox/routes.js';
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { isLoopback } from '../http/loopback.js';
import { parseAddress } from './address.js';
import type { SettingPath } from './config-file.js';
import { credentialsOf } from './credentials.js';
import type { SettingsChecker } from './settings-checker.js';
import type { DestinationOptions } from './options.js';
import type { Settings } from './settings.js';

/** Where the outbox delivers, with secrets and tables read. */
export interface OutboxSettings {
  readonly destinations: readonly Destination[];
  readonly routes: readonly Route[];
}

const SIDES = ['placer', 'filler'] as const;
const FHIR_ONLY = ['server', 'bundleType', 'bundleEntries', 'match'] as const;

/** Checks the destinations and routes against each other. Faults go to `checker`. */
export function resolveDeliveries(settings: Settings, checker: SettingsChecker): OutboxSettings {
  const destinations = withShorthands(settings).flatMap(
    (options, index) => destinationOf(options, ['destinations', index], checker) ?? [],
  );
  const withDefault = (route: Route): Route =>
    settings.forward ? { ...route, forward: route.forward ?? true } : route;
  const listed = (settings.routes ?? []).map(withDefault);
  listed.forEach((route, index) => checkRoute(route, ['routes', index], destinations, checker));
  const bySide = SIDES.filter((side) => settings[side] !== undefined).map((side) => {
    return withDefault({ side, destination: side });
  });
  const routes = [...bySide, ...listed];
  if (settings.forward && routes.length === 0) {
    checker.fault(['forward'], 'there is no route to forward by: add routes, or placer and filler');
  }
  settings.destinations?.forEach((options, index) => {
    const { name, address } = options;
    if (address !== undefined && !routes.some((route) => route.destination === name)) {
      checker.warn(['destinations', index], `no route leads to ${name}, so it gets nothing`);
    }
    checkRelease(options, settings.fhir, ['destinations', index], checker);
  });
  return { destinations, routes };
}

/** A shorthand sets the address of the destination that has its name, or else adds one. */
export function withShorthands({
  destinations = [],
  fhirTarget,
  placer,
  filler,
}: Settings): DestinationOptions[] {
  const all = [...destinations];
  const shorthands: DestinationOptions[] = [
    { name: 'fhir', url: fhirTarget },
    { name: 'placer', address: placer },
    { name: 'filler', address: filler },
  ];
  for (const shorthand of shorthands.filter(({ url, address }) => url ?? address)) {
    const index = all.findIndex(({ name }) => name === shorthand.name);
    if (index === -1) all.push(shorthand);
    else all[index] = { ...all[index], ...shorthand };
  }
  return all;
}

function destinationOf(
  options: DestinationOptions,
  at: SettingPath,
  checker: SettingsChecker,
): Destination | undefined {
  const { name, url, auth, release, version, charset, timeoutSeconds } = options;
  const address = options.address === undefined ? undefined : parseAddress(options.address);
  const tlsOptions = options.tls === true ? {} : options.tls;
  const tls = tlsOptions ? checker.tls([...at, 'tls'], tlsOptions) : undefined;
  const codes = options.mappings && codesOf(options.mappings, [...at, 'mappings'], checker);
  if (address !== undefined && url === undefined) {
    for (const key of FHIR_ONLY) {
      if (options[key]) checker.fault([...at, key], 'this is for a FHIR server; leave it out');
    }
    if (auth) checker.fault([...at, 'auth'], 'MLLP has no logins; use tls with cert and key');
    return {
      kind: 'mllp',
      name,
      ...address,
      release,
      version,
      charset,
      tls,
      timeoutSeconds,
      codes,
    };
  }
  if (url !== undefined && address === undefined) {
    const { protocol, hostname } = new URL(url);
    if (release) checker.fault([...at, 'release'], 'this is the release of MLLP; leave it out');
    for (const key of ['version', 'charset'] as const) {
      if (options[key]) checker.fault([...at, key], 'this is for v2 messages; leave it out');
    }
    if (protocol === 'http:' && tls) checker.fault([...at, 'url'], 'tls needs an https:// URL');
    if (protocol === 'http:' && auth && !isLoopback(hostname)) {
      checker.warn([...at, 'url'], 'credentials will cross the network unencrypted; use https');
    }
    const credentials = auth && credentialsOf(auth, [...at, 'auth'], checker);
    const { server, bundleType, bundleEntries } = options;
    const match = options.match?.map((each) => (typeof each === 'string' ? { type: each } : each));
    const rules = { server, bundleType, bundleEntries, match };
    return { kind: 'fhir', name, url, auth: credentials, tls, timeoutSeconds, codes, ...rules };
  }
  checker.fault(at, 'give either url (a FHIR server) or address (an MLLP peer)');
  return undefined;
}

/** @throws BridgeError naming the file and line of a fault in a table. */
function codesOf(
  folders: readonly string[],
  at: SettingPath,
  checker: SettingsChecker,
): LocalCode[] {
  const faultsBefore = checker.faults.length;
  folders.forEach((folder, index) => checker.folder([...at, index], folder, 'is a fault'));
  if (checker.faults.length > faultsBefore) return [];
  const codes = localCodesIn(folders.flatMap((folder) => readFolder(folder, folder)));
  if (codes.length === 0) {
    checker.warn(
      at,
      'no code will be translated: local-codes.csv is missing, or has no row with a system and a code',
    );
  }
  return codes;
}

function checkRelease(
  options: DestinationOptions,
  release: Release | undefined,
  at: SettingPath,
  checker: SettingsChecker,
): void {
  const { releases } = rulesOf(options);
  if (releases === undefined || releases.includes(release ?? DEFAULT_RELEASE)) return;
  const ours = release
    ? `the bridge writes ${release}`
    : `a new store is ${DEFAULT_RELEASE} unless "fhir" says otherwise`;
  checker.warn(
    [...at, 'server'],
    `${options.server} takes FHIR ${releases.join(' or ')}, and ${ours}`,
  );
}

function checkRoute(
  route: Route,
  at: SettingPath,
  destinations: readonly Destination[],
  checker: SettingsChecker,
): void {
  const fault = routeFault(route, destinations);
  if (fault !== undefined) checker.fault([...at, 'destination'], fault);
  for (const key of ['types', 'when'] as const) {
    if (route[key] === undefined || route.forward) continue;
    checker.fault([...at, key], 'this chooses what is forwarded, so the route needs forward: true');
  }
  if (route.types?.length === 0) {
    checker.fault(
      [...at, 'types'],
      'an empty list forwards nothing; leave it out to forward every type',
    );
  }
}

function routeFault(route: Route, destinations: readonly Destination[]): string | undefined {
  const found = destinations.find(({ name }) => name === route.destination);
  if (found?.kind === 'mllp') return undefined;
  if (found) return `${found.name} is a FHIR server, which gets every change and needs no route`;
  const names = destinations.map(({ name }) => name);
  return `no destination is named ${quote(route.destination)}${suggest(route.destination, names)}`;
}
