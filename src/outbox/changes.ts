/**
 * The stored form of a delivery to a FHIR server. It names versions, whose content the store has.
 */

/** One version of a resource. */
export interface Change {
  readonly type: string;
  readonly id: string;
  readonly version: number;
}

/** In place of a version: whichever is current when the delivery is made. */
export const CURRENT_VERSION = 0;

/** Writes one `Type/id/_history/version` a line. */
export function encodeChanges(changes: readonly Change[]): Uint8Array {
  return Buffer.from(
    changes.map(({ type, id, version }) => `${type}/${id}/_history/${version}`).join('\n'),
  );
}

/** The reverse of `encodeChanges`. */
export function decodeChanges(payload: Uint8Array): Change[] {
  const lines = new TextDecoder().decode(payload).split('\n');
  return lines.map((line) => {
    const [type = '', id = '', , version] = line.split('/');
    return { type, id, version: Number(version) };
  });
}
