import { lstat, readdir } from 'node:fs/promises';
import { ifPresent, pathIn, stampOf } from './files.js';
import { isTemporary } from './names.js';
import { Source, type Ending } from './source.js';

/** A file in a drop folder, as it was last seen. */
export interface DroppedFile {
  readonly folder: string;
  readonly name: Buffer;
  readonly size: number;
  readonly modifiedAt: number;
  readonly stamp: string;
  /** When this node first saw that stamp. A share's own clock may be far from ours. */
  readonly seenAt: number;
  ending?: Ending;
}

/** How many times `settleSeconds` a file must stay unchanged, by how its end looks. */
const WAIT_FACTOR: Readonly<Record<Ending, number>> = { whole: 1, 'mid-line': 3, 'mid-batch': 15 };

/**
 * Finds the files that have stopped changing. It polls, since network shares do not report changes
 * made by other machines.
 */
export class Scanner {
  private known = new Map<string, DroppedFile>();

  constructor(private readonly settleMs: number) {}

  /** The files in some folders, oldest first, and which of them may be read now. */
  async scan(folders: readonly string[]): Promise<{ all: DroppedFile[]; whole: DroppedFile[] }> {
    const found = new Map<string, DroppedFile>();
    for (const folder of folders) await this.list(folder, found);
    this.known = found;
    const all = [...found.values()].sort(
      (a, b) => a.modifiedAt - b.modifiedAt || Buffer.compare(a.name, b.name),
    );
    return { all, whole: await this.wholeAmong(all) };
  }

  private async list(folder: string, found: Map<string, DroppedFile>): Promise<void> {
    for (const name of (await ifPresent(readdir(folder, 'buffer'))) ?? []) {
      if (isTemporary(name)) continue;
      const path = pathIn(folder, name);
      const stats = await ifPresent(lstat(path));
      if (!stats?.isFile()) continue;
      const key = path.toString('latin1');
      const known = this.known.get(key);
      const stamp = stampOf(stats);
      const facts = { size: stats.size, modifiedAt: stats.mtimeMs, seenAt: performance.now() };
      found.set(key, known?.stamp === stamp ? known : { folder, name, stamp, ...facts });
    }
  }

  private async wholeAmong(files: readonly DroppedFile[]): Promise<DroppedFile[]> {
    const now = performance.now();
    const whole: DroppedFile[] = [];
    for (const file of files) {
      const stillFor = now - file.seenAt;
      if (stillFor < this.settleMs) continue;
      file.ending ??= await endingOf(file);
      // Newer files wait too. Otherwise a result could overtake an order file that lacks a line
      // end.
      if (stillFor < this.settleMs * WAIT_FACTOR[file.ending]) break;
      whole.push(file);
    }
    return whole;
  }
}

async function endingOf(file: DroppedFile): Promise<Ending> {
  try {
    const source = await Source.open(pathIn(file.folder, file.name), file.stamp);
    return await source.ending(file.size).finally(() => source.close());
  } catch {
    // Its writer may not have opened it to others yet. If the fault lasts, reading reports it.
    return 'mid-line';
  }
}
