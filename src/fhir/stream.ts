/** The resources of a file of any size. */
import { BridgeError } from '../common/problem.js';
import { readResources, type ReadOptions } from './format.js';
import type { Release, Resource } from './resource.js';

interface StreamOptions extends ReadOptions {
  /** Hears of each line of NDJSON that cannot be read. The lines after it still are. */
  readonly refuse: (error: BridgeError) => void;
}

const LINE_FEED = 0x0a;

/** NDJSON is read a line at a time; anything else, whole. @throws BridgeError */
export async function* streamResources(
  chunks: AsyncIterable<Uint8Array>,
  release: Release,
  options: StreamOptions,
): AsyncGenerator<Resource> {
  const whole: Buffer[] = [];
  let line = 0;
  let isNdjson = false;
  for await (const bytes of linesOf(chunks)) {
    if (++line === 1) isNdjson = /^\s*\{.*\}\s*$/s.test(bytes.toString());
    if (!isNdjson) whole.push(bytes);
    else if (bytes.some((byte) => byte > 0x20)) yield* readLine(bytes, line, release, options);
  }
  if (!isNdjson) yield* readResources(Buffer.concat(whole), release, options);
}

function readLine(
  bytes: Buffer,
  line: number,
  release: Release,
  options: StreamOptions,
): Resource[] {
  try {
    return readResources(bytes, release, options);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    options.refuse(new BridgeError(error.code, error.reason, { ...error.location, line }));
    return [];
  }
}

/** Each with its line feed, so that together they are the input. */
async function* linesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let held: Uint8Array[] = [];
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(LINE_FEED); end >= 0; end = chunk.indexOf(LINE_FEED, start)) {
      yield Buffer.concat([...held, chunk.subarray(start, end + 1)]);
      [held, start] = [[], end + 1];
    }
    if (start < chunk.length) held.push(chunk.subarray(start));
  }
  if (held.length > 0) yield Buffer.concat(held);
}
