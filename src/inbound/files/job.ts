import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { digest } from '../../common/digest.js';
import { exists, ifPresent, move, pathIn, sync } from './files.js';
import { plainName, uniqueName } from './names.js';
import type { Folders } from './folders.js';

/** The folder that a file ends up in. */
export type FileOutcome = 'done' | 'failed';

const OUTPUT_KINDS = ['replies', 'bundles', 'note'] as const;
type OutputKind = (typeof OUTPUT_KINDS)[number];

/**
 * Where a finished job's files go. Once this is on disk only moves are left, and any node can make
 * them.
 */
interface MovePlan {
  /** The attempt whose outputs are to be moved. */
  readonly attempt: string;
  /** The key is on disk, so plans of earlier versions have it too. */
  readonly verdict: FileOutcome;
  readonly name: string;
}

const WORK = '.orderbridge';
const JOB_NAME = /^([0-9a-f]{24})-[0-9a-f]{16}$/;
/** Ends the name of the mark that is there while an attempt reads the input. */
const READING = '.reading';
const PLAN = 'plan.json';
/** The folder that holds the input once it has left the inbox. */
const TAKEN = 'input';

/** The key of a file name. It is the same on every node, wherever each has mounted the folder. */
export function keyOf(name: Buffer): string {
  return digest(24, name.toString('latin1'));
}

/**
 * The work on one dropped file, kept in a hidden folder beside it so that it outlasts a crash. The
 * input stays in the inbox while it is read. Then it is taken into the job, a plan is written, and
 * the outputs and the input move to where they belong.
 */
export class Job {
  private readonly path: string;
  /** Keeps this node's outputs apart from those of one that lost its claim but has not noticed. */
  private readonly attempt = randomBytes(4).toString('hex');

  private constructor(
    private readonly folders: Folders,
    /** Lasts through crashes and takeovers. The same file dropped again has another. */
    readonly id: string,
  ) {
    this.path = join(folders.inbox, WORK, id);
  }

  static async all(folders: Folders): Promise<Job[]> {
    const ids = (await ifPresent(readdir(join(folders.inbox, WORK)))) ?? [];
    return ids.filter((id) => JOB_NAME.test(id)).map((id) => new Job(folders, id));
  }

  static async begin(folders: Folders, key: string): Promise<Job> {
    const job = new Job(folders, `${key}-${randomBytes(8).toString('hex')}`);
    await mkdir(job.takenFolder, { recursive: true });
    await sync(join(folders.inbox, WORK));
    return job;
  }

  get key(): string {
    return this.id.replace(JOB_NAME, '$1');
  }

  get takenFolder(): string {
    return join(this.path, TAKEN);
  }

  /** The name of the input, if it has left the inbox. */
  async takenName(): Promise<Buffer | undefined> {
    return (await ifPresent(readdir(this.takenFolder, 'buffer')))?.[0];
  }

  pathOf(kind: OutputKind | 'copy', attempt = this.attempt): string {
    return join(this.path, `${attempt}.${kind}.tmp`);
  }

  /** Removes what earlier attempts left. */
  async clear(): Promise<void> {
    await mkdir(this.takenFolder, { recursive: true });
    for (const name of await readdir(this.path)) {
      if (name.endsWith('.tmp')) await rm(join(this.path, name), { force: true });
    }
  }

  /**
   * Runs `work` with a mark on disk that only a crash leaves behind.
   * @param work Is told how many earlier attempts ended in a crash.
   */
  async countingCrashes<T>(work: (crashes: number) => Promise<T>): Promise<T> {
    const crashes = (await readdir(this.path)).filter((name) => name.endsWith(READING)).length;
    const mark = join(this.path, this.attempt + READING);
    await writeFile(mark, '');
    try {
      return await work(crashes);
    } finally {
      await rm(mark, { force: true });
    }
  }

  isPlanned(): Promise<boolean> {
    return exists(join(this.path, PLAN));
  }

  /**
   * Whether the job has already taken its input from this folder. A file of the same name there is
   * then a new one.
   */
  async hasReadFrom(folder: string): Promise<boolean> {
    if (await this.isPlanned()) return true;
    return folder !== this.takenFolder && (await this.takenName()) !== undefined;
  }

  async plan(input: Buffer, outcome: FileOutcome): Promise<void> {
    const plan: MovePlan = {
      attempt: this.attempt,
      verdict: outcome,
      name: await this.freeName(input),
    };
    const temporary = join(this.path, `${this.attempt}.plan.tmp`);
    await Promise.all([
      writeFile(temporary, JSON.stringify(plan), { flush: true }),
      sync(this.takenFolder),
    ]);
    await rename(temporary, join(this.path, PLAN));
    await sync(this.path);
  }

  /**
   * Carries out the plan. The input moves last, so once it is in done or failed its outputs are in
   * place.
   */
  async moveOutputs(): Promise<void> {
    const plan = JSON.parse(await readFile(join(this.path, PLAN), 'utf8')) as MovePlan;
    const targets = this.targetsOf(plan.name, plan.verdict);
    await Promise.all(Object.values(targets).map((to) => mkdir(dirname(to), { recursive: true })));
    await Promise.all(
      OUTPUT_KINDS.map((kind) =>
        move(this.pathOf(kind, plan.attempt), targets[kind], `${this.id}.${kind}`),
      ),
    );
    const input = (await this.takenName()) ?? Buffer.from(plan.name);
    await move(pathIn(this.takenFolder, input), targets.input, this.id);
    await this.remove();
  }

  async remove(): Promise<void> {
    await rm(this.path, { recursive: true, force: true });
  }

  private targetsOf(name: string, outcome: FileOutcome): Record<OutputKind | 'input', string> {
    return {
      replies: join(this.folders.replies, `${name}.ack`),
      bundles: join(this.folders.bundles, `${name}.ndjson`),
      note: join(this.folders[outcome], `${name}.txt`),
      input: join(this.folders[outcome], name),
    };
  }

  /** A name for the input and all its outputs that overwrites nothing. */
  private async freeName(input: Buffer): Promise<string> {
    const name = plainName(input);
    if (name !== undefined) {
      const targets = [this.targetsOf(name, 'done'), this.targetsOf(name, 'failed')];
      const paths = targets.flatMap((target) => Object.values(target));
      if (!(await Promise.all(paths.map(exists))).includes(true)) return name;
    }
    return uniqueName(input, this.attempt, new Date());
  }
}
