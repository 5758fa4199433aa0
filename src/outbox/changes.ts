/** A delivery to a FHIR server names versions. The store has their content, so it is kept once. */

export interface Change {
  readonly type: string;
  readonly id: string;
  readonly version: number;
}

/** One `Type/id/_history/version` a line. */
export function encodeChanges(changes: readonly Change[]): Uint8Array {
  return Buffer.from(
    changes.map(({ type, id, version }) => `${type}/${id}/_history/${version}`).join('\n'),
  );
}

export function decodeChanges(payload: Uint8Array): Change[] {
  const lines = new TextDecoder().decode(payload).split('\n');
  return lines.map((line) => {
    const [type = '', id = '', , version] = line.split('/');
    return { type, id, version: Number(version) };
  });
}
