/** Starts the threads that translate and run CQL, so that a slow rule never blocks the bridge. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { BridgeError, reasonOf } from '../../common/problem.js';
import { fromJson } from '../../fhir/json.js';
import type {
  JobResult,
  Job,
  Program,
  EngineReply,
  Result,
  Translation,
  TranslationRequest,
} from './protocol.js';

/** A rule that needs more than this is stopped, as one that overruns its time is. */
const HEAP_MEGABYTES = 1024;
const STOPPING = 'the bridge is stopping';

function startThread(name: string, workerData: unknown): Worker {
  const file = new URL(`../../../dist/cds/cql/${name}.js`, import.meta.url);
  const resourceLimits = { maxOldGenerationSizeMb: HEAP_MEGABYTES };
  const thread = new Worker(file, {
    workerData,
    resourceLimits,
    execArgv: [],
    stdout: true,
    stderr: true,
  });
  // What the CQL packages print may quote patient data, and would spoil a command's output.
  thread.stdout.resume();
  thread.stderr.resume();
  return thread;
}

/** Translating takes seconds, and a first start or a reload asks for the same translation again. */
let lastTranslated: { request: string; translation: Translation } | undefined;

/** Translates CQL to ELM in a thread of its own. */
export async function translate(request: TranslationRequest): Promise<Translation> {
  const key = JSON.stringify([request.release, request.sources.map(({ text }) => text)]);
  if (lastTranslated?.request === key) return lastTranslated.translation;
  const thread = startThread('translator', request);
  const [translation] = (await once(thread, 'message')) as [Translation];
  await thread.terminate();
  lastTranslated = { request: key, translation };
  return translation;
}

interface TimeLimits {
  /** How long a job may run, in milliseconds. */
  readonly run: number;
  /** How long a job may wait behind others, in milliseconds. */
  readonly wait?: number;
}

/** A thread of the engine, and the jobs that wait for it. */
export class EngineThread {
  private thread: Promise<Worker> | undefined;
  private last: Promise<unknown> = Promise.resolve();
  /** Ends the wait for the job that is running, with the reason. */
  private interruption: AbortController | undefined;
  private closed = false;

  constructor(
    private readonly program: Program,
    private readonly limits: TimeLimits,
  ) {}

  /** Starts the thread now, so that the first job does not wait for it. */
  async warm(): Promise<void> {
    await this.started();
  }

  /** Runs a job after those before it. @throws BridgeError 207 */
  run(job: Job): Promise<JobResult> {
    const queuedAt = performance.now();
    const turn = this.last.then(() => this.perform(job, performance.now() - queuedAt));
    this.last = turn.catch(() => undefined);
    return turn;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.interruption?.abort(STOPPING);
    const thread = await this.thread?.catch(() => undefined);
    await thread?.terminate();
  }

  private async perform(job: Job, waited: number): Promise<JobResult> {
    if (this.closed) throw new BridgeError(207, STOPPING);
    if (waited > (this.limits.wait ?? Infinity)) {
      throw new BridgeError(207, 'it waited too long behind other rules');
    }
    const reply = await this.exchange(await this.started(), job);
    if ('error' in reply) throw new BridgeError(207, reply.error);
    return { ...reply, results: fromJson(reply.results) as Result[] };
  }

  private async exchange(thread: Worker, job: Job): Promise<EngineReply> {
    if (this.closed) return { error: STOPPING };
    const interruption = (this.interruption = new AbortController());
    const { signal } = interruption;
    const overrun = (): void => interruption.abort(`it overran its ${this.limits.run / 1000} s`);
    // If this thread was busy, an answer may be waiting when the timer fires: it is read first.
    const timer = setTimeout(() => setImmediate(overrun), this.limits.run);
    try {
      thread.postMessage(JSON.stringify(job));
      const [reply] = (await once(thread, 'message', { signal })) as [EngineReply];
      return reply;
    } catch (error) {
      this.thread = undefined;
      void thread.terminate();
      return { error: signal.aborted ? (signal.reason as string) : reasonOf(error) };
    } finally {
      clearTimeout(timer);
    }
  }

  private started(): Promise<Worker> {
    return (this.thread ??= this.start());
  }

  private async start(): Promise<Worker> {
    const thread = startThread('engine', this.program);
    // After a crash the next job starts a new thread. The running job has its own error listener.
    thread.on('error', () => (this.thread = undefined));
    await once(thread, 'message');
    return thread;
  }
}
