/** Takes in one dropped file. */
import { hash } from 'node:crypto';
import { lstat, rename, writeFile } from 'node:fs/promises';
import type { Origin, Receipt } from '../../pipeline/receipt.js';
import type { InputBudget } from '../../common/input-budget.js';
import type { Limits } from '../../common/limits.js';
import type { Problem } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import { splitMessages, type FileItem } from '../../v2/file.js';
import type { Claim } from './claim.js';
import { feed } from './feed.js';
import { hasCode, ifPresent, pathIn, stampOf } from './files.js';
import type { Job, FileOutcome } from './job.js';
import { textOf } from './names.js';
import { Results, type Counts } from './results.js';
import type { DroppedFile } from './scanner.js';
import { FileChanged, Source } from './source.js';

/** Where a file's messages go, and how they are read. */
export interface IntakeSettings {
  readonly intake: { receive(bytes: Uint8Array, origin: Origin): Promise<Receipt> };
  /** The FHIR release of the bundles. */
  readonly release: Release;
  readonly charset?: string;
  readonly limits?: Partial<Limits>;
  readonly inputBudget?: InputBudget;
}

interface ClaimedFile {
  readonly file: DroppedFile;
  readonly job: Job;
  readonly claim: Claim;
}

/** What became of a file and of its messages. */
export interface FileSummary {
  readonly outcome: FileOutcome;
  readonly counts: Readonly<Counts>;
}

const UNREADABLE: Problem = {
  code: 207,
  reason: 'the file cannot be read: permission denied',
  location: {},
};

/** A file that brings the bridge down would otherwise do so again at every start. */
const MAX_CRASHES = 2;
const CRASHED: Problem = {
  code: 207,
  reason:
    'the bridge was killed or crashed twice while it read this file, so it was not read again. Some of its messages may have been taken; if it is dropped again, those count as resends',
  location: {},
};
/** Makes `feed` try the message again shortly. A file can wait, so it is not refused. */
const NO_ROOM: Receipt = { outcome: 'refused', replies: [], problems: [], unavailable: true };

/** Takes in one file, from its first message to its last move. @throws FileChanged */
export async function takeFile(work: ClaimedFile, settings: IntakeSettings): Promise<FileSummary> {
  const { file, job, claim } = work;
  await job.clear();
  const source = await openSource(file);
  const results = new Results(job, settings.release);
  let outcome: FileOutcome;
  try {
    await job.countingCrashes(async (crashes) => {
      if (source === undefined) results.fault(UNREADABLE);
      else if (crashes >= MAX_CRASHES) results.fault(CRASHED);
      else await read(source, results, work, settings);
    });
    outcome = await results.finish();
    await claim.confirm();
    await moveIntoJob(file, source, job);
  } finally {
    await Promise.all([source?.close(), results.close()]);
  }
  await job.plan(file.name, outcome);
  await job.moveOutputs();
  return { outcome, counts: results.counts };
}

async function openSource(file: DroppedFile): Promise<Source | undefined> {
  try {
    return await Source.open(pathIn(file.folder, file.name), file.stamp);
  } catch (error) {
    if (hasCode(error, 'EACCES')) return undefined;
    throw hasCode(error, 'ENOENT') ? new FileChanged() : error;
  }
}

async function read(
  source: Source,
  results: Results,
  work: ClaimedFile,
  settings: IntakeSettings,
): Promise<void> {
  const { charset, limits, intake } = settings;
  const name = textOf(work.file.name);
  const receive = async (item: FileItem, isHeldBack?: () => boolean): Promise<Receipt> => {
    const reservation = settings.inputBudget?.reserve();
    if (reservation?.resize(item.bytes.length) === false) return NO_ROOM;
    reservation?.complete(item.bytes.length);
    const receipt = intake.receive(item.bytes, {
      door: 'drop',
      source: name,
      peer: '',
      charset: item.charset,
      refusal: item.error,
      once: `${work.job.id} ${item.number} ${digestOf(item)}`,
      wantsResources: true,
      isHeldBack,
    });
    return receipt.finally(() => reservation?.release());
  };
  const chunks = results.envelope.watch(source.chunks());
  const items = splitMessages(chunks, { charset, limits, warn: (p) => results.fault(p) });
  for await (const received of feed(items, receive, work.claim.signal)) {
    await results.add(received, digestOf(received.item));
  }
}

/**
 * The digest of one message. The file's own would change if it grew, and what was taken would then
 * look new.
 */
function digestOf(item: FileItem): string {
  return hash('sha256', item.bytes, 'hex').slice(0, 32);
}

/**
 * Moves the file that was read into the job's folder. If a newer file has taken its name, that one
 * stays and the old content is copied.
 */
async function moveIntoJob(file: DroppedFile, source: Source | undefined, job: Job): Promise<void> {
  const path = pathIn(file.folder, file.name);
  const taken = pathIn(job.takenFolder, file.name);
  if (await isUnchanged(path, file)) {
    await rename(path, taken);
    // If it changed in that instant, it is read again from where it now is.
    if (!(await isUnchanged(taken, file))) throw new FileChanged();
  } else if (source) {
    // Its name is gone or belongs to a newer file, but what we read is still open.
    await writeFile(job.pathOf('copy'), source.chunks(), { flush: true });
    await rename(job.pathOf('copy'), taken);
  } else throw new FileChanged();
}

async function isUnchanged(path: Buffer, file: DroppedFile): Promise<boolean> {
  const stats = await ifPresent(lstat(path));
  return stats !== undefined && stampOf(stats) === file.stamp;
}
