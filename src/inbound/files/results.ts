import { describeProblem, type Problem } from '../../common/problem.js';
import { transactionBundle } from '../../fhir/bundle.js';
import { toJson } from '../../fhir/json.js';
import type { Release } from '../../fhir/resource.js';
import type { Outcome } from '../../store/store.js';
import { BatchEnvelope } from './batch.js';
import type { Received } from './feed.js';
import type { Job, FileOutcome } from './job.js';
import { Output } from './output.js';

/** How many of a file's messages had each outcome. */
export type Counts = Record<Outcome, number>;

const MAX_FILE_PROBLEMS = 100;

/** Writes the outputs of one file: its replies, its bundles, and a note of what needs attention. */
export class Results {
  readonly envelope = new BatchEnvelope();
  readonly counts: Counts = { accepted: 0, flagged: 0, duplicate: 0, skipped: 0, refused: 0 };
  private readonly fileProblems: Problem[] = [];
  private readonly replies: Output;
  private readonly bundles: Output;
  private readonly note: Output;

  constructor(
    job: Job,
    private readonly release: Release,
  ) {
    this.replies = new Output(job.pathOf('replies'));
    this.bundles = new Output(job.pathOf('bundles'));
    this.note = new Output(job.pathOf('note'));
  }

  /** Records a problem of the file as a whole, such as a count that shows messages are missing. */
  fault(problem: Problem): void {
    if (this.fileProblems.length < MAX_FILE_PROBLEMS) this.fileProblems.push(problem);
  }

  async add({ item, receipt }: Received, bundleId: string): Promise<void> {
    const { outcome, replies, resources = [], problems } = receipt;
    this.counts[outcome]++;
    await this.replies.write(this.envelope.before(item.line, replies.length));
    for (const reply of replies) await this.replies.write(reply);
    if (resources.length > 0) {
      const bundle = transactionBundle(this.release, resources, { id: bundleId, time: Date.now() });
      await this.bundles.write(`${toJson(bundle)}\n`);
    }
    if (outcome !== 'refused' && outcome !== 'flagged') return;
    const place = `line ${item.line}, message ${item.number}`;
    const cause = problems[0] ? `: ${describeProblem(problems[0])}` : '';
    await this.note.write(`${place} ${outcome}${cause}\n`);
  }

  /** Resolves when the outputs are on disk. */
  async finish(): Promise<FileOutcome> {
    const counted = Object.entries(this.counts).filter(([, count]) => count > 0);
    // A batch may be empty: it says that there is nothing to send.
    const trailers = this.envelope.end();
    if (counted.length + trailers.length + this.fileProblems.length === 0) {
      this.fault({ code: 100, reason: 'the file holds no HL7 v2 message', location: {} });
    }
    await this.replies.write(trailers);
    for (const problem of this.fileProblems) await this.note.write(`${describeProblem(problem)}\n`);
    const failed = this.counts.refused + this.fileProblems.length > 0;
    if (counted.length > 0 && (failed || this.counts.flagged > 0)) {
      const totals = counted.map(([outcome, count]) => `${count} ${outcome}`);
      await this.note.write(`Messages: ${totals.join(', ')}\n`);
    }
    await Promise.all(this.outputs().map((output) => output.finish()));
    return failed ? 'failed' : 'done';
  }

  async close(): Promise<void> {
    await Promise.all(this.outputs().map((output) => output.close()));
  }

  private outputs(): Output[] {
    return [this.replies, this.bundles, this.note];
  }
}
