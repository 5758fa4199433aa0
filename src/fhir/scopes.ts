/**
 * What a token allows: SMART's `system/` scopes, in the v1 and v2 spellings
 * (https://hl7.org/fhir/smart-app-launch/scopes-and-launch-context.html), and the bridge's own
 * scopes for the routes that are not FHIR.
 */

/** The scopes for `POST /v2`, the message log, the console and `/metrics`. */
export const BRIDGE_SCOPES = [
  'orderbridge/v2.write',
  'orderbridge/messages.read',
  'orderbridge/console.read',
  'orderbridge/console.act',
  'orderbridge/metrics.read',
  'orderbridge/reload',
] as const;

/** SMART's letters: create, read, update, delete and search. */
export type Permission = 'c' | 'r' | 'u' | 'd' | 's';

/** One thing that a request can need. The type `*` means every type. */
export type Scope = (typeof BRIDGE_SCOPES)[number] | `system/${string}.${Permission}`;

const SMART_SCOPE = /^system\/(\*|[A-Z][A-Za-z]+)\.(read|write|\*|(?=.)c?r?u?d?s?)$/;
const V1_PERMISSIONS: Readonly<Record<string, string>> = { read: 'rs', write: 'cud', '*': 'cruds' };

/**
 * The single permissions that a scope grants. There are none for a scope that the bridge cannot
 * enforce, such as `patient/*.read` or one with a `?category=` filter.
 */
export function expandScope(scope: string): string[] {
  if (scope === 'orderbridge/console.act') return [scope, 'orderbridge/console.read'];
  if (BRIDGE_SCOPES.some((own) => own === scope)) return [scope];
  const [, type, permissions = ''] = SMART_SCOPE.exec(scope) ?? [];
  const letters = V1_PERMISSIONS[permissions] ?? permissions;
  return Array.from(letters, (letter) => `system/${type}.${letter}`);
}

/** A set of granted scopes. */
export class Scopes {
  /** What `http.token` has, and every request to a bridge with no tokens. */
  static readonly ALL = new Scopes(['system/*.*', ...BRIDGE_SCOPES]);
  static readonly NONE = new Scopes([]);

  private readonly granted: ReadonlySet<string>;

  constructor(scopes: readonly string[]) {
    this.granted = new Set(scopes.flatMap(expandScope));
  }

  /** Whether any type may be created or updated. */
  get canWrite(): boolean {
    return [...this.granted].some((scope) => /^system\/.*\.[cu]$/.test(scope));
  }

  has(scope: Scope): boolean {
    return this.granted.has(scope) || this.granted.has(scope.replace(/(?<=^system\/)\w+/, '*'));
  }
}
