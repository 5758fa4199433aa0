/** The outbox's destinations and routes, from the lists and the three shorthands. */
import type { Credentials, Destination, Route } from '../outbox/destination.js';
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { isLoopback } from '../http/loopback.js';
import { parseAddress } from './address.js';
import type { SettingPath } from './config-file.js';
import type { Inspection } from './inspection.js';
import type { AuthOptions, DestinationOptions } from './options.js';
import type { Settings } from './settings.js';

export interface Deliveries {
  readonly destinations: readonly Destination[];
  readonly routes: readonly Route[];
}

const SIDES = ['placer', 'filler'] as const;

export function planDeliveries(settings: Settings, inspection: Inspection): Deliveries {
  const destinations = withShorthands(settings).flatMap(
    (options, index) => destinationOf(options, ['destinations', index], inspection) ?? [],
  );
  const routes = settings.routes ?? [];
  routes.forEach((route, index) => {
    const fault = routeFault(route, destinations);
    if (fault !== undefined) inspection.fault(['routes', index, 'destination'], fault);
  });
  const bySide = SIDES.filter((side) => settings[side] !== undefined).map((side) => {
    return { side, destination: side };
  });
  const planned = { destinations, routes: [...bySide, ...routes] };
  settings.destinations?.forEach(({ name, address }, index) => {
    if (address !== undefined && !planned.routes.some((route) => route.destination === name)) {
      inspection.warn(['destinations', index], `no route leads to ${name}, so it gets nothing`);
    }
  });
  return planned;
}

/** A shorthand sets the address of the destination that has its name, or else adds one. */
function withShorthands({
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
  inspection: Inspection,
): Destination | undefined {
  const { name, url, auth, release, version, charset, timeoutSeconds } = options;
  const address = options.address === undefined ? undefined : parseAddress(options.address);
  const tlsOptions = options.tls === true ? {} : options.tls;
  const tls = tlsOptions ? inspection.tls([...at, 'tls'], tlsOptions) : undefined;
  if (address !== undefined && url === undefined) {
    if (auth) inspection.fault([...at, 'auth'], 'MLLP has no logins; use tls with cert and key');
    return { kind: 'mllp', name, ...address, release, version, charset, tls, timeoutSeconds };
  }
  if (url !== undefined && address === undefined) {
    const { protocol, hostname } = new URL(url);
    if (release) inspection.fault([...at, 'release'], 'this is the release of MLLP; leave it out');
    for (const key of ['version', 'charset'] as const) {
      if (options[key]) inspection.fault([...at, key], 'this is for v2 messages; leave it out');
    }
    if (protocol === 'http:' && tls) inspection.fault([...at, 'url'], 'tls needs an https:// URL');
    if (protocol === 'http:' && auth && !isLoopback(hostname)) {
      inspection.warn([...at, 'url'], 'credentials will cross the network unencrypted; use https');
    }
    const credentials = auth && credentialsOf(auth, [...at, 'auth'], inspection);
    return { kind: 'fhir', name, url, auth: credentials, tls, timeoutSeconds };
  }
  inspection.fault(at, 'give either url (a FHIR server) or address (an MLLP peer)');
  return undefined;
}

function credentialsOf(auth: AuthOptions, at: SettingPath, read: Inspection): Credentials {
  switch (auth.type) {
    case 'bearer':
      return { ...auth, token: read.secret([...at, 'token'], auth.token) };
    case 'basic':
      return { ...auth, password: read.secret([...at, 'password'], auth.password) };
    case 'oauth2':
      return { ...auth, clientSecret: read.secret([...at, 'clientSecret'], auth.clientSecret) };
    case 'smart':
      return { ...auth, privateKey: read.privateKey([...at, 'privateKey'], auth.privateKey) };
  }
}

function routeFault(route: Route, destinations: readonly Destination[]): string | undefined {
  const found = destinations.find(({ name }) => name === route.destination);
  if (found?.kind === 'mllp') return undefined;
  if (found) return `${found.name} is a FHIR server, which gets every change and needs no route`;
  const names = destinations.map(({ name }) => name);
  return `no destination is named ${quote(route.destination)}${suggest(route.destination, names)}`;
}
