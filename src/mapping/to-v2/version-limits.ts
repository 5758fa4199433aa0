/** How many fields and components one version has. Every write asks, so the answers are kept. */
import { componentCountOf, fieldCountOf } from '../../v2/dictionary.js';
import { isAtLeast } from '../../v2/version.js';

/** What one version of v2 has room for. */
export interface VersionLimits {
  readonly version: string;
  /** 0 for a segment that the version lacks. A site's own has any number. */
  fields(segment: string): number;
  components(type: string): number;
  /** Whether this is the name of a data type that came later, or has been withdrawn. */
  lacks(type: string): boolean;
}

/** The data types that took the place of others, and the version from which OBX-2 names them. */
const SUCCESSORS = [
  { type: 'CWE', from: '2.5', earlier: 'CE' },
  { type: 'DTM', from: '2.6', earlier: 'TS' },
];

/** The limits of a version, such as 2.5.1. */
export const limitsOf = memoized((version): VersionLimits => ({
  version,
  fields: memoized((id) => fieldCountOf(id, version) ?? (id.startsWith('Z') ? Infinity : 0)),
  components: memoized((type) => {
    const newer = SUCCESSORS.find((each) => each.type === type && !isAtLeast(version, each.from));
    return componentCountOf(newer?.earlier ?? type, version) ?? Infinity;
  }),
  lacks: memoized((name) =>
    SUCCESSORS.some(
      ({ type, from, earlier }) => name === (isAtLeast(version, from) ? earlier : type),
    ),
  ),
}));

function memoized<T>(find: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  return (name) => {
    let found = known.get(name);
    if (found === undefined) known.set(name, (found = find(name)));
    return found;
  };
}
