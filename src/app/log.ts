/**
 * Every line that a bridge logs is made here, so that it is easy to check that none has patient
 * data. What a sender or a client wrote stays out: a problem's reason, a file's name, a URL, the
 * message of an unexpected exception. A line gives the message's id instead, which the API can look
 * up.
 */
import { destination, pino, type Logger } from 'pino';
import type { Attempt } from '../outbox/destination.js';
import type { Arrival } from '../pipeline/receipt.js';
import { describeLocation, describeProblem, reasonOf, type Problem } from '../common/problem.js';
import type { DropEvent } from '../inbound/files/watcher.js';
import type { HttpAnswer } from '../http/server.js';
import type { ListenerEvent } from '../mllp/listener.js';
import type { MigrationProgress } from '../store/migration/migrate.js';
import type { LogLevel } from './options.js';

const STDERR = 2;
/** Lines past this are dropped, so that a stalled reader of the log never stalls a sender. */
const BACKLOG_BYTES = 4 * 1024 * 1024;
/** After a stop, how long the process stays for a reader that is behind. */
const LAST_LINES_MS = 2000;
const PROBLEMS_A_LINE = 10;

/** The process log: JSON lines on standard error, with one method for each kind of event. */
export class Log {
  private readonly logger: Logger;
  private isAbandoned = false;
  private readonly stream = destination({
    dest: STDERR,
    sync: false,
    maxLength: BACKLOG_BYTES,
    retryEAGAIN: () => !this.isAbandoned,
  });

  constructor(level: LogLevel) {
    const { stream } = this;
    // A full disk under the log is no reason to stop.
    stream.on('error', () => undefined);
    const formatters = { level: (label: string) => ({ level: label }) };
    this.logger = pino({ level, formatters, timestamp: pino.stdTimeFunctions.isoTime }, stream);
  }

  migration(progress: MigrationProgress): void {
    this.logger.info(progress, 'migrating the store');
  }

  started(addresses: object): void {
    this.logger.info(addresses, 'started');
  }

  reloaded(level: LogLevel): void {
    this.logger.level = level;
    this.logger.info('reloaded');
  }

  /** @param cause Names a file and line of the settings, tables or modules. */
  reloadFailed(cause: string): void {
    this.logger.error({ cause }, 'the reload failed; the old settings stay in use');
  }

  stopped(): void {
    this.logger.info('stopped');
    setTimeout(() => this.abandon(), LAST_LINES_MS).unref();
  }

  private abandon(): void {
    this.isAbandoned = true;
    this.logger.level = 'silent';
    this.stream.destroy();
  }

  setting(warning: Problem): void {
    this.logger.warn(describeProblem(warning));
  }

  arrival(arrival: Arrival): void {
    const { outcome, door, type, messageId, unavailable, fault } = arrival;
    const listener = door === 'mllp' ? arrival.source : undefined;
    if (arrival.unrouted) {
      this.logger.warn(
        { door, listener, messageId },
        'an application reply has no route back to its sender',
      );
    }
    const needsAttention = outcome === 'refused' || outcome === 'flagged';
    const level = unavailable || fault ? 'error' : needsAttention ? 'warn' : 'debug';
    if (!this.logger.isLevelEnabled(level)) return;
    const problems = arrival.problems.slice(0, PROBLEMS_A_LINE).map(({ code, location }) => ({
      code,
      at: describeLocation({ ...location, file: undefined }),
    }));
    const ms = Math.round(arrival.milliseconds);
    this.logger[level](
      { door, listener, messageId, type, problems, ms, fault: fault ? traceOf(fault) : undefined },
      unavailable ? 'the store could not take a message' : `message ${outcome}`,
    );
  }

  connection(listener: string, { type, peer, detail }: ListenerEvent): void {
    const level = type === 'connected' || type === 'disconnected' ? 'debug' : 'warn';
    this.logger[level]({ listener, peer, detail }, `connection ${type}`);
  }

  drop(folder: string, event: DropEvent): void {
    if (event.type === 'trouble') {
      this.logger.error({ folder, detail: event.detail }, 'the drop folder cannot be worked');
    } else {
      const level = event.outcome === 'done' ? 'info' : 'warn';
      this.logger[level]({ folder, ...event.counts }, `dropped file ${event.outcome}`);
    }
  }

  delivery({ result, milliseconds, ...attempt }: Attempt): void {
    const level = result === 'delivered' ? 'debug' : 'warn';
    this.logger[level]({ ...attempt, ms: Math.round(milliseconds) }, `delivery ${result}`);
  }

  answer({ milliseconds, ...answer }: HttpAnswer): void {
    const level =
      answer.status === 401 || answer.status === 403 || answer.status >= 500 ? 'warn' : 'debug';
    this.logger[level]({ ...answer, ms: Math.round(milliseconds) }, 'request answered');
  }

  unscreened(module: string): void {
    this.logger.warn({ module }, 'a rule failed or overran its time; the order passed unscreened');
  }

  fault(fault: unknown): void {
    this.logger.error({ fault: traceOf(fault) }, 'internal error');
  }

  pruned(messages: number): void {
    if (messages > 0) this.logger.info({ messages }, 'old messages pruned');
  }

  pruningFailed(error: unknown): void {
    this.logger.warn({ cause: reasonOf(error) }, 'pruning failed, and will be tried again');
  }
}

/** An exception's kind and where it was thrown, without its message. */
function traceOf(fault: unknown): string {
  if (!(fault instanceof Error)) return typeof fault;
  const lines = (fault.stack ?? '').split('\n').slice(fault.message.split('\n').length);
  return [fault.name, ...lines.filter((line) => line.startsWith('    at '))].join('\n');
}
