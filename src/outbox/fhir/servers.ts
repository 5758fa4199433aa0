/** What each kind of FHIR server accepts. docs/fhir-servers.md gives the source of each fact. */
import type { Release } from '../../fhir/resource.js';

/** How deliveries to one FHIR server must be written, and how its errors are read. */
export interface ServerRules {
  /**
   * - `any`: it creates a resource at any id that a client puts it at.
   * - `not-all-digits`: likewise, but it keeps ids of digits alone for itself.
   * - `assigned`: it chooses every id itself.
   */
  readonly ids: 'any' | 'not-all-digits' | 'assigned';
  readonly bundleType: 'transaction' | 'batch';
  /** The most entries of one bundle. */
  readonly bundleEntries: number;
  /** Whether it can be relied on to store all of a transaction or none. */
  readonly atomic: boolean;
  /** Absent for the media type that the release defines. */
  readonly mediaType?: string;
  /**
   * Errors that say only that another write got in the way: a status, and maybe an issue's code.
   */
  readonly conflicts: readonly { readonly status: number; readonly code?: string }[];
  /** Absent if it may speak any. */
  readonly releases?: readonly Release[];
}

/** The rules for a destination that names no `server`. */
const STANDARD: ServerRules = {
  ids: 'any',
  bundleType: 'transaction',
  bundleEntries: Infinity,
  atomic: true,
  conflicts: [{ status: 409 }, { status: 423 }],
};

const FHIR_JSON = 'application/fhir+json';

/** How each server differs from STANDARD. Its `conflicts` are added to those. */
const SERVERS = {
  hapi: { ids: 'not-all-digits' },
  // A bundle with conditional updates may have 8 entries. It is atomic only in some projects.
  medplum: { ids: 'assigned', bundleEntries: 8, atomic: false, releases: ['r4'] },
  azure: { bundleEntries: 500, releases: ['r4'] },
  google: {
    bundleEntries: 4500,
    mediaType: FHIR_JSON,
    conflicts: [{ status: 429, code: 'too-costly' }],
    releases: ['dstu2', 'r4'],
  },
  healthlake: { bundleEntries: 100, releases: ['r4'] },
  // Its other 412, for several matches of a conditional write, cannot arise: none is sent to it.
  aidbox: { mediaType: FHIR_JSON, conflicts: [{ status: 412 }] },
} as const satisfies Record<string, Partial<ServerRules>>;

/** A value of a destination's `server` setting. */
export type ServerName = keyof typeof SERVERS;

export const SERVER_NAMES = Object.keys(SERVERS) as ServerName[];

/** The settings of a destination that choose its rules. */
export interface ServerSettings extends Partial<Pick<ServerRules, 'bundleType' | 'bundleEntries'>> {
  readonly server?: ServerName;
}

/** A server's row, with the destination's own settings laid over it. */
export function rulesOf({ server, ...own }: ServerSettings): ServerRules {
  const row: Partial<ServerRules> = server ? SERVERS[server] : {};
  const rules = { ...STANDARD, ...row };
  const { bundleType = rules.bundleType, bundleEntries = rules.bundleEntries } = own;
  const atomic = rules.atomic && bundleType === 'transaction';
  const conflicts = [...STANDARD.conflicts, ...(row.conflicts ?? [])];
  return { ...rules, bundleType, bundleEntries, atomic, conflicts };
}
