/** Where a command's results go: standard output, or a folder with a file for each. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { Input } from '../common/inputs.js';
import { BridgeError, fileFaultOf } from '../common/problem.js';

export interface Output {
  /** Resolves when there is room for more. */
  write(text: string | Uint8Array, input: Input, number: number): Promise<void> | void;
  /** True once the reader has gone, as `head` does. */
  readonly closed: boolean;
}

export class StandardOutput implements Output {
  closed = false;

  write(text: string | Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      process.stdout.write(text, (error) => {
        if (error) this.closed = true;
        resolve();
      });
    });
  }
}

/** Room for a number and an extension within the 255 bytes that a file's name may have. */
const LONGEST_STEM = 60;

/**
 * `orders.hl7` gives `orders-1.json`, `orders-2.json`; a second `orders.hl7`, `orders~2-1.json`.
 */
export class FolderOutput implements Output {
  readonly closed = false;
  readonly #stems = new Map<Input, string>();
  readonly #taken = new Set<string>();

  constructor(
    private readonly folder: string,
    private readonly extension: string,
  ) {
    attempt(folder, () => mkdirSync(folder, { recursive: true }));
  }

  write(text: string | Uint8Array, input: Input, number: number): void {
    const file = join(this.folder, `${this.#stemOf(input)}-${number}.${this.extension}`);
    attempt(file, () => writeFileSync(file, text));
  }

  #stemOf(input: Input): string {
    let stem = this.#stems.get(input);
    if (stem !== undefined) return stem;
    const { name } = parse(input.name);
    const short = Buffer.byteLength(name) > 4 * LONGEST_STEM ? name.slice(0, LONGEST_STEM) : name;
    stem = short;
    // Some file systems ignore case.
    for (let n = 2; this.#taken.has(stem.toLowerCase()); n++) stem = `${short}~${n}`;
    this.#taken.add(stem.toLowerCase());
    this.#stems.set(input, stem);
    return stem;
  }
}

function attempt(file: string, action: () => unknown): void {
  try {
    action();
  } catch (cause) {
    throw new BridgeError(207, `cannot be written: ${fileFaultOf(cause)}`, { file }, { cause });
  }
}
