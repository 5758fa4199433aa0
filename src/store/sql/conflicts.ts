/** Decides which commits of a batch still hold: those whose writer saw the versions that are current. */
import { writesOf } from '../packs.js';
import type { PreparedCommit } from './commits.js';
import { boundedKey, readEntryVersions } from './entries.js';
import { readMessageIds } from './log.js';
import type { Heads } from './resource-writes.js';
import type { Session } from './session.js';

/** Stands for a message of this batch, which has no id yet. */
const NEW_MESSAGE = -1;

/** The commits that conflict neither with the store nor with an accepted commit before them. */
export async function withoutConflicts(
  session: Session,
  commits: readonly PreparedCommit[],
  heads: Heads,
): Promise<PreparedCommit[]> {
  const [keyOwners, entryVersions] = await Promise.all([
    readMessageIds(
      session,
      commits.flatMap(({ keys }) => keys),
    ),
    readEntryVersions(
      session.db,
      commits.flatMap(({ entries }) => entries),
    ),
  ]);
  const written = new Map<string, number>();
  const versionOf = (reference: string): number =>
    written.get(reference) ?? heads.get(reference)?.version ?? 0;

  return commits.filter(({ keys, entries, resources, messageId }) => {
    const writes = writesOf(resources);
    const holds =
      // A message that is revised may name its own keys again.
      keys.every((key) => !keyOwners.has(key) || keyOwners.get(key) === messageId) &&
      entries.every(
        ({ key, version }) => version === (entryVersions.get(boundedKey(key)) ?? 0) + 1,
      ) &&
      writes.every(([type, id, version]) => version === versionOf(`${type}/${id}`) + 1);
    if (!holds) return false;
    if (commits.length === 1) return true;
    for (const key of keys) keyOwners.set(key, messageId ?? NEW_MESSAGE);
    for (const { key, version } of entries) entryVersions.set(boundedKey(key), version);
    for (const [type, id, version] of writes) written.set(`${type}/${id}`, version);
    return true;
  });
}
