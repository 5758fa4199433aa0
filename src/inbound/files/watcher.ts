/** Watches a drop folder, and takes in each file that has stopped changing. */
import { randomUUID } from 'node:crypto';
import { access } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Leases } from '../../store/store.js';
import { Claim } from './claim.js';
import { causeOf, exists, pathIn } from './files.js';
import { Job, keyOf } from './job.js';
import { prepareFolders, type Folders, type FolderSettings } from './folders.js';
import { Scanner, type DroppedFile } from './scanner.js';
import { FileChanged } from './source.js';
import { takeFile, type IntakeSettings, type FileSummary } from './take.js';

/** The settings of one drop folder. */
export interface WatchOptions extends IntakeSettings, FolderSettings {
  readonly leases: Leases;
  /** How long a file must stay unchanged to count as whole. Default 2. */
  readonly settleSeconds?: number;
  /** How long a dead node's claim on a file lasts. Default 10. */
  readonly leaseSeconds?: number;
  readonly onEvent?: (event: DropEvent) => void;
}

/**
 * An event for the process log. File names are left out, since senders put patients' names in them.
 */
export type DropEvent =
  | ({ readonly type: 'finished' } & FileSummary)
  | { readonly type: 'trouble'; readonly detail: string };

interface DropStatus {
  readonly folder: string;
  /** Files not yet finished, at the last look. */
  readonly waiting: number;
  /** Why the last pass over the folder failed, if it did. */
  readonly trouble?: string;
}

/** A drop folder that is being watched. */
export interface DropFolder {
  status(): DropStatus;
  /** Waits for the messages in flight. A file that is half read is taken up at the next start. */
  close(): Promise<void>;
}

const POLL_MS = { shortest: 10, longest: 500 };
const POLLS_AFTER_TROUBLE = 10;

/**
 * Makes the output folders and starts to watch.
 * @throws BridgeError when a folder cannot be made or written to.
 */
export async function watchFolder(options: WatchOptions): Promise<DropFolder> {
  return new Watcher(await prepareFolders(options), options);
}

class Watcher implements DropFolder {
  private readonly owner = randomUUID();
  private readonly stopping = new AbortController();
  private readonly scanner: Scanner;
  private readonly running: Promise<void>;
  private claim: Claim | undefined;
  private waiting = 0;
  private trouble: string | undefined;
  private troubleInPass = false;

  constructor(
    private readonly folders: Folders,
    private readonly options: WatchOptions,
  ) {
    const settleMs = (options.settleSeconds ?? 2) * 1000;
    this.scanner = new Scanner(settleMs);
    this.running = this.run(Math.max(POLL_MS.shortest, Math.min(POLL_MS.longest, settleMs / 4)));
  }

  status(): DropStatus {
    return { folder: this.folders.inbox, waiting: this.waiting, trouble: this.trouble };
  }

  close(): Promise<void> {
    this.stopping.abort();
    this.claim?.giveUp();
    return this.running;
  }

  private async run(pollMs: number): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      this.troubleInPass = false;
      await this.pass().catch((error: unknown) => this.reportError(error));
      if (!this.troubleInPass) this.trouble = undefined;
      const pause = pollMs * (this.troubleInPass ? POLLS_AFTER_TROUBLE : 1);
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  private async pass(): Promise<void> {
    // The scanner takes a missing folder for an empty one. Here it may be a share that is away.
    await access(this.folders.inbox);
    const jobs = await Job.all(this.folders);
    const folders = [this.folders.inbox, ...jobs.map((job) => job.takenFolder)];
    const { all, whole } = await this.scanner.scan(folders);
    this.waiting = all.length;
    for (const job of jobs) {
      const hasFile = all.some(({ name }) => keyOf(name) === job.key);
      if (!hasFile || (await job.isPlanned())) {
        await this.withClaim(job.key, () => this.finishOrForget(job));
      }
    }
    for (const file of whole) {
      await this.withClaim(keyOf(file.name), (claim) => this.take(file, claim));
    }
  }

  /** Finishes a job that was cut off in its last moves, or forgets one whose file was withdrawn. */
  private async finishOrForget(job: Job): Promise<void> {
    if (await job.isPlanned()) await job.moveOutputs();
    else if ((await job.takenName()) === undefined) await job.remove();
  }

  private async take(file: DroppedFile, claim: Claim): Promise<void> {
    // Another node may have moved it, or begun on it, between our look and our claim.
    if (!(await exists(pathIn(file.folder, file.name)))) return;
    const key = keyOf(file.name);
    const begun = (await Job.all(this.folders)).find((job) => job.key === key);
    if (begun && (await begun.hasReadFrom(file.folder))) return;
    const job = begun ?? (await Job.begin(this.folders, key));
    const summary = await takeFile({ file, job, claim }, this.options);
    this.waiting--;
    this.options.onEvent?.({ type: 'finished', ...summary });
  }

  /**
   * Runs `work` under the lease for a file name, if it can be had. An error is reported, and the
   * other files go on.
   */
  private async withClaim(key: string, work: (claim: Claim) => Promise<void>): Promise<void> {
    if (this.stopping.signal.aborted) return;
    const { leases, leaseSeconds = 10 } = this.options;
    const lease = { name: `drop ${key}`, owner: this.owner, ms: leaseSeconds * 1000 };
    const claim = await Claim.take(leases, lease);
    if (claim === undefined) return;
    this.claim = claim;
    try {
      this.stopping.signal.throwIfAborted();
      await work(claim);
    } catch (error) {
      if (!(error instanceof FileChanged || claim.signal.aborted)) this.reportError(error);
    } finally {
      await claim.release();
    }
  }

  private reportError(error: unknown): void {
    if (this.stopping.signal.aborted) return;
    const detail = causeOf(error);
    if (detail !== this.trouble) this.options.onEvent?.({ type: 'trouble', detail });
    this.trouble = detail;
    this.troubleInPass = true;
  }
}
