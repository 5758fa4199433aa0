/** The work of `orderbridge send`. */
import { inputsOf, type Input } from '../common/inputs.js';
import { BridgeError, describeProblem, quote, type Problem } from '../common/problem.js';
import { MllpClient, type ClientOptions } from '../mllp/client.js';
import { describeCode, describeErrors, describeSegments } from '../mllp/describe.js';
import type { Until } from '../mllp/exchange.js';
import { isPositive, requestOf, type Reply } from '../mllp/reply.js';
import { wireForm } from '../mllp/wire-form.js';
import { splitMessages, type FileItem } from '../v2/file.js';
import { tlsFrom, type TlsFlags } from './tls-flags.js';

export interface SendFlags extends TlsFlags {
  readonly to: { readonly host: string; readonly port: number };
  readonly timeout: number;
  readonly wait: Until;
  readonly mllpRelease?: '1' | '2';
  readonly quiet?: true;
}

/** The size limit that matters is the receiver's. This one is near the longest string in V8. */
const limits = { messageBytes: 500 * 1024 * 1024 };

/** Sends the files, and gives whether every message was accepted. */
export async function sendFiles(paths: readonly string[], flags: SendFlags): Promise<boolean> {
  const run = new SendRun(flags, await tlsFrom(flags));
  await run.sendAll(paths);
  return run.succeeded;
}

class SendRun {
  succeeded = true;
  private readonly client: MllpClient;
  private readonly counts = { accepted: 0, 'not accepted': 0, 'with no reply due': 0, failed: 0 };
  private unreachable = false;

  constructor(
    private readonly flags: SendFlags,
    tls: ClientOptions['tls'],
  ) {
    this.client = new MllpClient({
      ...flags.to,
      tls,
      release: flags.mllpRelease === '2' ? 2 : 1,
      timeoutMs: flags.timeout * 1000,
      onUnmatched: (reply) => print(process.stderr, unmatched(reply)),
    });
  }

  async sendAll(paths: readonly string[]): Promise<void> {
    let files = 0;
    try {
      for await (const input of inputsOf(paths)) {
        files++;
        await this.sendFile(input);
        if (this.unreachable) break;
      }
    } finally {
      await this.client.close();
    }
    if (files === 0) this.fail(`no files in ${paths.join(', ')}`);
    const counted = Object.entries(this.counts).filter(([, count]) => count > 0);
    const summary = counted.map(([what, count]) => `${count} ${what}`).join(', ');
    if (summary !== '') print(process.stderr, [summary]);
  }

  private async sendFile(input: Input): Promise<void> {
    const file = input.name;
    const warn = (problem: Problem): void =>
      print(process.stderr, [describeProblem(problem, { file })]);
    let found = false;
    try {
      for await (const item of splitMessages(input.open(), { limits, warn })) {
        found = true;
        await this.sendMessage(item, `${file}, message ${item.number}`);
        if (this.unreachable) return;
      }
      if (!found) this.fail(`${file}: there is no HL7 v2 message in it`);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      this.fail(describeProblem(error, { file }));
    }
  }

  private async sendMessage(item: FileItem, place: string): Promise<void> {
    try {
      await this.client.connect();
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      this.unreachable = true;
      return this.fail(`${error.message}; stopped before ${place}`);
    }
    try {
      if (item.error) throw item.error;
      const bytes = wireForm(item);
      const { commit, application } = await this.client.send(bytes, this.flags.wait);
      const replies = [commit, application].filter((reply) => reply !== undefined);
      this.show(`${place}, ${quote(requestOf(bytes).controlId)}`, replies);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      this.counts.failed++;
      this.fail(`${place}: ${error.message}`);
    }
  }

  private show(title: string, replies: readonly Reply[]): void {
    const accepted = replies.every(isPositive);
    this.succeeded &&= accepted;
    if (replies.length === 0) this.counts['with no reply due']++;
    else this.counts[accepted ? 'accepted' : 'not accepted']++;
    if (accepted && this.flags.quiet) return;
    if (replies.length === 0) print(process.stdout, [`${title}: sent, no reply due`, '']);
    for (const reply of replies) {
      print(process.stdout, [`${title}: ${describeCode(reply)}`, ...detailsOf(reply), '']);
    }
  }

  private fail(line: string): void {
    this.succeeded = false;
    print(process.stderr, [line]);
  }
}

function detailsOf(reply: Reply): string[] {
  return [...describeErrors(reply), ...describeSegments(reply)].map((line) => `  ${line}`);
}

function unmatched(reply: Reply): string[] {
  const what = reply.code
    ? `a reply to ${quote(reply.answers)}, which is not awaited: ${describeCode(reply)}`
    : 'a frame that is no acknowledgement';
  return [`passed over ${what}`, ...detailsOf(reply)];
}

/**
 * Prints lines with control characters spelt out. A peer's text must not be able to move the
 * cursor, or pass for a line of ours.
 */
function print(stream: NodeJS.WriteStream, lines: readonly string[]): void {
  const harmless = lines.map((line) =>
    line.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (c) => `\\u{${c.charCodeAt(0).toString(16)}}`),
  );
  // Whoever reads the replies may have gone. The messages are still all sent.
  if (stream.writable) stream.write(`${harmless.join('\n')}\n`);
}
